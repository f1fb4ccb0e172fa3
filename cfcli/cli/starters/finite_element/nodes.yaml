# A table of nodes, each with its own stress, temperature and strain range.
# The data are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Nodes of a 316H steam chest, each at its own temperature
model: damage_summation

variables:  # each row of the table replaces these
  node_stress: 50 MPa
  node_temperature: 600 degC
  node_strain_range: 0.3 %

material:
  library: ss_316h
  fatigue_life:
    factor: {distribution: lognormal, median: 1, log_std: 0.6}

loading:
  period: 24 h
  part_period: prorate
  temperature: node_temperature
  blocks:
    - {type: hold, stress: node_stress, duration: 15 h}
    - {type: cycles, strain_range: node_strain_range, count: 1}

locations:
  scatter: shared  # all the nodes are of one piece of metal
  table:
    file: nodes.csv
    columns:
      name: {column: Node}
      node_stress: {column: Mises, unit: MPa}
      node_temperature: {column: Temperature, unit: degC}
      node_strain_range: {column: Strain range, unit: "%"}

at: [2 yr, 4 yr]

analyses:
  life: {method: auto, seed: 1, life_at: [1e-3], require: {pf_below: 1e-3, limit_state: failure}}
