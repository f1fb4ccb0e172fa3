format: 1
title: Scatter of fatigue life in 2024-T3 panels (Virkler, Hillberry and Goel 1979)
model: crack_growth

# The panel's width is assumed. The law and its scatter are fitted to the growth from 9 to 26 mm.
geometry: {type: centre_crack, width: 152.4 mm, half_length: 9 mm}

material:
  fatigue_growth:
    type: paris
    C: {distribution: lognormal, median: 3.6e-8, log_std: 0.043}  # between specimens
    m: 3.26
    measured_at_ratio: 0.2
    units: {growth: mm, K: MPa*m^0.5}
    process: {along: crack_length, log_std: 0.145, correlation_length: 1.07 mm}  # within one

loading:
  blocks:
    - {type: cycles, membrane: 60.35 MPa, ratio: 0.2}  # a range of 48.28 MPa

limit_states:
  reached: {output: half_length, above: 49.8 mm}

at: [200000, 220000, 240000, 260000]

analyses:
  sampled: {method: auto, tolerance: 0.05, seed: 1, limit_states: [reached]}
