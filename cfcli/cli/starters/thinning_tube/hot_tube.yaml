# A tube that thins as that of tube.yaml does, and is hot enough to creep as well.
# The readings are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Superheater tube that creeps while it thins
model: damage_summation

component:
  type: tube
  outer_diameter: 51 mm
  thickness: {distribution: normal, mean: 6.3 mm, std: 0.3 mm}  # when new
  wall_loss:
    outside: {distribution: lognormal, median: 0.1 mm/yr, log_std: 0.7}  # or inside, or both

material: {library: grade_22}  # `cfcli materials` lists the steels

loading:
  blocks:
    - {type: hold, pressure: 13.5 MPa, temperature: 510 degC}  # the metal's, and always in service

inspections:
  file: surveys.csv
  columns:
    at: {column: Date}
    measured: {column: Thickness, unit: mm}
  in_service_since: 2008-06-01
  output: remaining_wall
  error: {std: 0.15 mm}

at: [21 yr]

analyses:
  remaining: {method: auto, seed: 1, tolerance: 0.05, limit_states: [failure], life_at: [1e-3]}
