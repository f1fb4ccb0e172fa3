# Starter: your own limit state, first as a formula and then from your own program
# The part is synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Yielding at the bore of a thick tube, by a formula
model: expression

variables:
  pressure: {distribution: gumbel, mean: 40 MPa, std: 3 MPa}  # the highest in the tube's life
  bore: 100 mm  # the inner diameter
  wall: {distribution: normal, mean: 25 mm, std: 1 mm}
  yield_strength: {distribution: lognormal, median: 200 MPa, log_std: 0.08}

outputs:
  ratio: (bore + 2 * wall) / bore
  bore_stress: sqrt(3) * pressure * ratio^2 / (ratio^2 - 1)  # von Mises, from Lamé's stresses

limit_states:
  failure: {output: bore_stress, above: yield_strength}

analyses:
  check: {method: deterministic, inputs: median}  # to compare with a hand calculation
  risk:
    method: auto
    seed: 1
    require: {pf_below: 1e-3}
