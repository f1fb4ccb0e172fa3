# Shows a doubt: laws_disagree. Laws that fit the same tests equally well give different strengths
# at 100 000 h.
format: 1
title: Four rupture laws fitted to six heats, and their strengths at 100 000 h
model: calibration

candidates:
  larson_miller: {type: larson_miller, C: fit, coefficients: [fit, fit], units: {stress: MPa, time: h}}
  sherby_dorn: {type: orr_sherby_dorn, activation_energy: fit, coefficients: [fit, fit], units: {stress: MPa, time: h}}
  manson_haferd: {type: manson_haferd, Ta: fit, log10_ta: fit, coefficients: [fit, fit], units: {stress: MPa, time: h}}
  wilshire:
    type: wilshire
    k: fit
    u: fit
    activation_energy: fit
    units: {time: h}
    tensile_strength:
      by_temperature:
        - {temperature: 550 degC, value: 390 MPa}
        - {temperature: 600 degC, value: 330 MPa}
        - {temperature: 650 degC, value: 260 MPa}

data:  # synthetic
  file: fit_candidates.csv
  columns:
    heat: {column: heat}
    stress: {column: stress_MPa, unit: MPa}
    temperature: {column: temperature_C, unit: degC}
    life: {column: life_h, unit: h}
    runout: {column: runout}

strength_at:
  - {life: 100000 h, temperature: 600 degC}

analyses:
  best: {method: maximum_likelihood}  # writes best/law_wilshire.yaml, and so on
