"""Quantiles of the probability of failure over the inputs that stand for a lack of knowledge.

The epistemic inputs are the outer ones. Given them, the rest give a conditional probability, which
is handled as its reliability index.

- `split` traces a limit state once, with the outer inputs first.
- `conditional_lines` gives the index at many outer points at once, from that one trace, along lines
  towards the `modes`, whose `crossings` it finds. `one_by_one` solves a point as `auto` would.
- `outer_table` tabulates a rough index along outer lines in one `direction`, and gives quantiles.
- `quantiles` makes each a `corrected_level`, by precise solutions at points that have it.
- `ranking` finds the share of each input, and `rows` checks the quantiles and makes the tables.
"""
