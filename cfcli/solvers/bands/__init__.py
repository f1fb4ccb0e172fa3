"""Quantiles of the probability of failure over the inputs that stand for a lack of knowledge.

The epistemic inputs are the outer ones. Given them, the rest give a conditional probability, which
is handled as its reliability index.

- `split` traces a limit state once, with the outer inputs first.
- `conditional_lines` gives the index at many outer points at once, from that one trace, by the line
  scans of `crossings`. `one_by_one` solves one outer point as `auto` would.
- `outer_table` tabulates a rough index along lines through the outer inputs, and gives quantiles.
- `quantiles` corrects each with precise solutions at points that have it, bounds it and checks it.
- `ranking` finds the share of each input, and `rows` makes the tables.
"""
