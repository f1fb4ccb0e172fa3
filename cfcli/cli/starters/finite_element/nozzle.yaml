# Starter: the creep-fatigue life of a part, from a finite element export
# The data are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Nozzle of a 316H steam chest under daily starts
model: damage_summation

component:
  type: finite_element
  unit_cases:  # one elastic analysis for each load; `cfcli columns FILE` prints the columns
    pressure:  # follows the history's column of the same name
      load: 10 MPa  # the pressure in that analysis
      file: pressure.csv
      columns: &stresses
        node: {column: Node}
        xx: {column: S11, unit: MPa}
        yy: {column: S22, unit: MPa}
        zz: {column: S33, unit: MPa}
        xy: {column: S12, unit: MPa}
        yz: {column: S23, unit: MPa}
        zx: {column: S13, unit: MPa}
    wall_difference:  # follows the wall's mean temperature less that of its bore
      load: -10 K
      file: heating.csv
      columns: *stresses
  wall: {type: cylinder, outer_diameter: 400 mm, thickness: 50 mm, film_coefficient: 1000 W/m^2/K}

material:
  library: ss_316h  # `cfcli materials ss_316h` shows its constants
  cyclic_hardening: {H: 800 MPa, M: 5}  # turns an elastic stress range into a strain range
  fatigue_life:
    factor: {distribution: lognormal, median: 1, log_std: 0.6}  # the library's curves have no scatter

loading:
  history:
    file: day.csv
    repeat: true
    gaps: interpolate  # the load is steady between rows that are far apart
    columns:
      time: {column: Time, unit: min}
      pressure: {column: Pressure, unit: bar}
      fluid_temperature: {column: Steam, unit: degC}

at: [2 yr, 4 yr]

analyses:
  life: {method: auto, seed: 1, life_at: [1e-3], require: {pf_below: 1e-3, limit_state: failure}}
