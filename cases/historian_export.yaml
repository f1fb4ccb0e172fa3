format: 1
title: A steam pipe's remaining life, from a historian's export (synthetic data, illustrative constants)
model: damage_summation

variables:
  mean_diameter: 360 mm
  wall: 40 mm

material:
  creep_life:
    type: larson_miller
    C: 20
    coefficients: [33000, -6000]
    units: {stress: MPa, time: h}
    factor: {distribution: lognormal, median: 1, log_std: 0.5}

loading:
  # The export has a row for each reading, newest first, with decimal commas and status words.
  # `cfcli columns historian_export.csv` shows how it is read.
  history:
    file: historian_export.csv
    repeat: true  # these two weeks stand for the whole service
    time_zone: Europe/Berlin  # the clocks go back in the last night
    missing: interpolate
    columns:
      time: {column: Timestamp}
      pressure: {column: 2LBA10CP001, unit: bar}
      stress: {formula: pressure * mean_diameter / (2 * wall)}
      temperature: {column: 2LBA10CT001, unit: degC, valid_range: [0, 650]}

at: [20 yr, 25 yr]

analyses:
  remaining: {method: auto, seed: 1, survived: 15 yr, life_at: [0.01]}
