# The loads are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Superheater tube
model: damage_summation

component: {type: tube, outer_diameter: 44 mm, thickness: 7 mm}

material: {library: ss_316h}

loading:
  blocks:
    - {type: hold, pressure: 180 bar, temperature: 600 degC}

at: [200000 h]

analyses:
  gate: {method: auto, seed: 1, survived: 150000 h, require: {pf_below: 0.01}}
