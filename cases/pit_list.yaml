format: 1
title: 200 corrosion pits from an in-line inspection (synthetic)
model: expression

variables:
  reported_depth: 2 mm  # each row of the table replaces these two
  length: 50 mm
  sizing_error: {distribution: normal, mean: 0 mm, std: 0.4 mm}
  rate: {distribution: lognormal, median: 0.1 mm/yr, log_std: 0.3}
  pressure: {distribution: normal, mean: 8 MPa, std: 0.3 MPa}
  diameter: 508 mm
  wall: 8 mm
  flow_stress: 428 MPa

outputs:
  depth: reported_depth + sizing_error + rate * t
  lost: min(depth / wall, 1)
  bulging: sqrt(1 + 0.8 * length^2 / (diameter * wall))
  burst_pressure: 2 * flow_stress * wall / diameter * (1 - 0.85 * lost) / (1 - 0.85 * lost / bulging)

limit_states:
  leak: {output: depth, above: {formula: 0.8 * wall}}
  burst: {output: burst_pressure, below: pressure}

locations:
  scatter: independent
  varying: [sizing_error, rate]  # every pit sees the same pressure
  table:
    file: pit_list.csv
    columns:
      name: {column: Feature}
      reported_depth: {column: Depth (mm), unit: mm}
      length: {column: Length (mm), unit: mm}

at: [3 yr, 8 yr]

analyses:
  risk: {method: auto, seed: 1}
