# Starter: cases that a CI server checks against a requirement, and their archives
# The loads are synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Main steam pipe
model: damage_summation

component: {type: pipe, outer_diameter: 350 mm, thickness: 38 mm}

material: {library: grade_91}

loading:
  blocks:
    - {type: hold, pressure: 180 bar, temperature: 585 degC}

at: [200000 h]

analyses:
  gate:
    method: auto
    seed: 1  # so that the verdict is the same in every run
    survived: 150000 h
    require: {pf_below: 1e-3}  # the run ends with exit status 1 unless this is met
