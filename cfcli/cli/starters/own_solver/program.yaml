# The tube of formula.yaml, with its stress from a program. Run it with --allow-commands.
# The part is synthetic, and the constants are illustrative. Put in your own.
format: 1
title: Yielding at the bore of a thick tube, by a program
model: expression

variables:
  pressure: {distribution: gumbel, mean: 40 MPa, std: 3 MPa}
  bore: 100 mm
  wall: {distribution: normal, mean: 25 mm, std: 1 mm}
  yield_strength: {distribution: lognormal, median: 200 MPa, log_std: 0.08}

external:
  command: [python3, solver.py]  # on Windows, write python or py in place of python3
  files: [solver.py]  # copied into the folder of each call
  inputs: {pressure: MPa, bore: mm, wall: mm}  # the variables that it takes, in its own units
  outputs:
    solver_stress: {unit: MPa}  # read from outputs.json
  timeout: 1 min

outputs:
  bore_stress: solver_stress

limit_states:
  failure: {output: bore_stress, above: yield_strength}

analyses:
  check: {method: deterministic, inputs: median}  # one call
  risk:
    method: surrogate
    seed: 1
    max_evaluations: 40  # the most calls that you can afford
    require: {pf_below: 1e-3}
