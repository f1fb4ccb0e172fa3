"""Bayesian updating on inspections, and the effect of planned ones.

Every answer is a function of a few means over the parts that agree with what was seen.

- `population` evaluates the likelihood, and `terms` the quantities whose means are needed.
- `questions` states each probability, count and cost in those means, through any replacements.
- `tempering` walks from the prior to the `posterior`, and on to rare failures.
- `adaptive` fits an importance sample to what that has found; `weighted_parts` holds any sample.
- `answers` grows the samples to a tolerance, and checks them against the tempering.
- `updater` and `learnt` make the rows, and `planning` finds the dates of a plan.
"""
