# Starter: which pits of an in-line inspection are due first
# The list is synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Pipeline with 30 corrosion pits
model: metal_loss

# Age zero is the date of the inspection.

variables:
  wall: 8 mm
  reported_depth: 20 %  # each row of the list replaces these two
  reported_length: 50 mm
  depth_error: {distribution: normal, mean: 0 %, std: 7.8 %}  # ±10% of the wall, 80% of the time
  rate: {distribution: lognormal, median: 0.1 mm/yr, log_std: 0.4}

geometry:
  outer_diameter: 508 mm
  thickness: wall
  depth: {formula: (reported_depth + depth_error) * wall}
  length: reported_length

corrosion: {depth_rate: rate}

material: {yield_strength: 359 MPa}

procedure: {burst: modified_b31g, leak_depth: 80 %}

loading: {pressure: 6.5 MPa}  # the highest that the line will see

locations:
  scatter: independent
  varying: [depth_error, rate]  # each pit has its own
  table:
    file: pits.csv  # `cfcli columns pits.csv` shows how it is read
    columns:
      name: {column: Feature}
      reported_depth: {column: Depth, unit: "%"}
      reported_length: {column: Length, unit: mm}

at: [5 yr]  # the next in-line inspection

analyses:
  risk:
    method: auto
    seed: 1
    life_at: [1e-3]  # a pit is due when its probability of failure reaches 0.1%
