# Starter: a crack in a pipe's weld: is it acceptable, does it leak first, and when to inspect it
# The crack is synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Crack at the root of a feedwater line's girth weld
model: crack_growth

# Age zero is the outage at which the crack was measured.

variables:
  yield_strength: {distribution: lognormal, median: 260 MPa, log_std: 0.07}  # when hot

geometry:
  type: pipe_surface_crack
  orientation: circumferential  # or axial
  surface: inside  # or outside
  outer_diameter: 323.9 mm
  thickness: 17.5 mm
  depth: {distribution: normal, mean: 7 mm, std: 0.8 mm, lower: 1 mm}
  half_length: {distribution: normal, mean: 20 mm, std: 2.5 mm, lower: 5 mm}  # half of 40 mm
  residual_stress: {type: stress_relieved}  # or as_welded

procedure: {assessment: option_1}  # the curve of the failure assessment diagram

material:
  elastic_modulus: 195 GPa
  yield_strength: yield_strength
  ultimate_strength: {formula: 1.75 * yield_strength}
  fracture_toughness: {distribution: lognormal, median: 150 MPa*m^0.5, log_std: 0.2}
  fatigue_growth:
    type: paris  # growth in one cycle = C * (range of K) ** m
    C: {distribution: lognormal, median: 1.65e-8, log_std: 0.4}
    m: 3
    units: {growth: mm, K: MPa*m^0.5}

loading:
  period: 1 yr  # the blocks recur each year
  temperature: 230 degC  # of the metal; a block may have its own
  steady:
    moment: {distribution: lognormal, median: 50 kN*m, log_std: 0.15}  # from the pipe's weight
  blocks:
    # Start-ups: each takes the pressure and the thermal stress from zero to these values.
    - {type: cycles, count: 250, pressure: 15 MPa, secondary_stress: 150 MPa, ratio: 0}

at: [4 yr, 12 yr]  # the next outage, and the end of service

analyses:
  today:  # one calculation, with every input at its median
    method: deterministic
    inputs: median
    at: [0 yr]
  risk:
    method: auto
    seed: 1
    tolerance: 0.05
    limit_states: [leak]
    life_at: [1e-3]  # inspect again before the probability of a leak reaches 0.1%
    require: {pf_below: 1e-3, at: 4 yr}
  no_leak_first:
    method: auto
    seed: 1
    tolerance: 0.1
    limit_states: [break_before_leak]
