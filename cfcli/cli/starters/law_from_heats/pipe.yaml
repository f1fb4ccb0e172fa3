# A part assessed with a fitted law. Run fit.yaml first, from this folder.
format: 1
title: A steam pipe after 100 000 hours
model: damage_summation

component: {type: pipe, outer_diameter: 350 mm, thickness: 42 mm}

material:
  creep_life: {include: results/fit/best/law_curved.yaml}

loading:
  blocks:
    - {type: hold, pressure: 170 bar, temperature: 585 degC}

at: [140000 h]

analyses:
  remaining:
    method: auto
    seed: 1
    survived: 100000 h
    life_at: [0.01]
    require: {pf_below: 0.01}
