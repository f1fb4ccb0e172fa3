# Starter: the remaining life and next survey of a thinning tube, from its thickness surveys
# The readings are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Economiser tube after five thickness surveys
model: expression

variables:
  # What you would believe without the surveys. Keep both wide: the surveys narrow them.
  new_wall: {distribution: normal, mean: 6.3 mm, std: 0.3 mm}
  rate: {distribution: lognormal, median: 0.1 mm/yr, log_std: 0.7}

  # The least wall that your design rule allows. A plain value such as 3 mm will do too.
  pressure: 13.5 MPa
  outer_diameter: 51 mm
  allowable_stress: 105 MPa
  required_wall: {formula: pressure * outer_diameter / (2 * allowable_stress + pressure)}

outputs:
  wall: new_wall - rate * t  # t is the age of the tube

limit_states:
  failure: {output: wall, below: required_wall}

inspections:
  file: surveys.csv  # `cfcli columns surveys.csv` shows how it is read
  columns:
    at: {column: Date}
    measured: {column: Thickness, unit: mm}
  in_service_since: 2008-06-01  # the date of age zero
  output: wall
  error: {std: 0.15 mm}  # the scatter of one reading

# How later surveys will be made, and the reading at which the tube is taken out.
maintenance: {output: wall, error: {std: 0.15 mm}, repair_below: 3.7 mm, action: retire}

at: [21 yr, 25 yr]  # the next two outages, as ages from new

analyses:
  remaining:
    method: auto
    seed: 1
    life_at: [1e-3]  # the age at which the probability of failure reaches 0.1%
    require: {pf_below: 1e-3, at: 21 yr}
  next_survey:
    method: inspection_plan
    seed: 1
    pf_between: 1e-3  # the probability of failure that is allowed between two surveys
    until: 27 yr
