format: 1
title: Larson-Miller fit to synthetic rupture tests
model: calibration

law: {type: larson_miller, C: fit, coefficients: [fit, fit], units: {stress: MPa, time: h}}

data:
  file: rupture_tests.csv
  columns:
    stress: {column: stress MPa, unit: MPa}
    temperature: {column: temperature C, unit: degC}
    life: {column: hours, unit: h}
    runout: {column: unbroken}

analyses:
  best: {method: maximum_likelihood}
