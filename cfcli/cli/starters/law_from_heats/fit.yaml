# Starter: a creep rupture law from tests on several heats, and a part assessed with it
# The data are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Three rupture laws fitted to six heats
model: calibration

data:
  file: tests.csv  # `cfcli columns tests.csv` shows how it is read
  columns:
    heat: {column: Heat}
    temperature: {column: Temperature, unit: degC}
    stress: {column: Stress, unit: MPa}
    life: {column: Time, unit: h}
    runout: {column: Outcome}  # tests that were stopped unbroken

candidates:  # write `fit` for each constant that the tests are to decide
  straight: {type: larson_miller, C: fit, coefficients: [fit, fit], units: {stress: MPa, time: h}}
  curved: {type: larson_miller, C: fit, coefficients: [fit, fit, fit], units: {stress: MPa, time: h}}
  sherby_dorn: {type: orr_sherby_dorn, activation_energy: fit, coefficients: [fit, fit, fit], units: {stress: MPa, time: h}}

strength_at:  # where the laws are compared: choose it near your part's service
  - {life: 100000 h, temperature: 600 degC}

analyses:
  best: {method: maximum_likelihood}  # writes results/fit/best/law_curved.yaml, and so on
