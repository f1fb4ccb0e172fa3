"""Bayesian updating on inspections, and the effect of planned ones.

Every answer is a function of a few means over the parts that agree with what was seen.

- `population` evaluates the likelihood, and `terms` the quantities whose means are needed.
- `questions` states each probability, count and cost in those means, through any replacements.
- `tempering` walks from the prior to the `posterior`, and a `term_walk` goes on to rare failures.
  With many inputs, a `linearised_target` gives each cloud its shape.
- `samplers` draw `weighted_parts`: from the prior, or from a density that is fitted to the walks
  by `density_choice`, `normal_fit` and `bend`.
- `answers` and `adaptive_answers` grow the samples to a tolerance, and check them.
- `updater` holds all that for one analysis. The rows come from `solution`, `learnt` and
  `predictions`; those of a plan come from `planning`, with its `age_search`, and `costs`.
"""
