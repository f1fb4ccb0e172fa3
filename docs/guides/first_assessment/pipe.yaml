format: 1
title: A steam pipe after 12 years
model: damage_summation

material:
  creep_life: {include: results/fit/best/law.yaml}

loading:
  blocks:
    - {type: hold, stress: 75 MPa, temperature: 565 degC}

at: [15 yr, 20 yr]

analyses:
  remaining: {method: auto, seed: 1, survived: 12 yr, life_at: [0.01]}
