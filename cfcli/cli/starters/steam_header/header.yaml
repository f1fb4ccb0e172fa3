# Starter: the remaining life of a steam header, from a historian's export
# The data are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Superheater outlet header after 18 years
# author: your name
# reference: your document's number
model: damage_summation

variables:
  sensor_error: {distribution: normal, mean: 0 K, std: 3 K}  # true less logged temperature

component:  # from the drawing
  type: header
  outer_diameter: 406 mm
  thickness: 80 mm
  holes: {pitch: 150 mm, diameter: 30 mm}  # a row of tube holes, which raises the creep stress
  branch: {mean_diameter: 38 mm, thickness: 8 mm, medium: steam}  # a stub, whose corner takes the fatigue
  film_coefficient: 1000 W/m^2/K

material:
  library: grade_22  # `cfcli materials` lists the steels, and what each one lacks
  envelope: {type: preset, material: 2.25Cr-1Mo}
  fatigue_life:
    type: basquin  # cycles = reference_life * (stress amplitude / reference_stress) ** -m
    reference_stress: 200 MPa
    reference_life: 30000
    m: 4
    factor: {distribution: lognormal, median: 1, log_std: 0.5}

loading:
  part_period: prorate  # the records are typical, and the day on which one ends is of no account
  past:
    duration: 18 yr
    history:
      file: export.csv  # `cfcli columns export.csv` shows how it is read
      repeat: true  # these two weeks stand for all 18 years
      missing: interpolate
      temperature_offset: sensor_error
      columns:
        time: {column: Timestamp}
        pressure: {column: 3LBA10CP001, unit: bar}
        fluid_temperature: {column: 3LBA10CT001, unit: degC}
  future:
    history:
      repeat: true  # the planned day, with a stop every night
      temperature_offset: sensor_error
      rows:
        - {time: 0 h, pressure: 165 bar, fluid_temperature: 540 degC}
        - {time: 2 h, pressure: 60 bar, fluid_temperature: 460 degC}
        - {time: 7 h, pressure: 40 bar, fluid_temperature: 410 degC}
        - {time: 9 h, pressure: 165 bar, fluid_temperature: 540 degC}
        - {time: 24 h, pressure: 165 bar, fluid_temperature: 540 degC}

at: [19 yr, 20 yr, 21 yr, 22 yr]  # ages from new, up to the next outage

analyses:
  remaining:
    method: auto
    seed: 1
    survived: 18 yr  # it has not failed so far
    life_at: [1e-3]  # the age at which the probability of failure reaches 1 in 1000
    require: {pf_below: 1e-3}  # your own limit, for every age in `at`
