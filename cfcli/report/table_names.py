"""What a reader is told that each result table, and each of its rows, is."""

# In the order of a report. The other tables are traces and samples, which the plots show better.
TITLES = {
    "candidates": "The candidate laws, by AIC",
    "parameters": "Fitted parameters",
    "likelihood": "Likelihood",
    "heats": "The offset of each heat, in logarithms",
    "strengths": "Strengths",
    "plan": "When to inspect",
    "plan_span": "The ages that the plan covers",
    "costs": "Expected cost, by the number of inspections",
    "probability": "Probability of having failed",
    "ranking": "Locations, by risk",
    "life": "Life at a target probability",
    "due": "Locations, by when they are due",
    "bands": "Quantiles of the probability, over what is not known",
    "life_bands": "Quantiles of the life, over what is not known",
    "worth_learning": "What is most worth learning",
    "hazard": "Failure rate among survivors",
    "maintenance": "Expected removals",
    "readings": "Each inspection against its prediction",
    "updated_inputs": "The inputs before and after the inspections",
    "baseline": "For comparison: without the inspections or the maintenance",
    "effective_samples": "What the weighted samples are worth",
    "outputs": "Outputs",
    "statistics": "Statistics of the outputs",
    "sobol": "Shares of the variance",
    "check": "The approximation against an independent estimate",
    "predictions": "Predictions",
    "shares": "Circumstances",
}
_ROWS = {
    "probability": ("probability", "probabilities"),
    "life": ("life", "lives"),
    "hazard": ("failure rate", "failure rates"),
    "bands": ("quantile of a probability", "quantiles of probabilities"),
    "life_bands": ("quantile of a life", "quantiles of lives"),
    "outputs": ("output", "outputs"),
    "statistics": ("distribution", "distributions of outputs"),
    "plan": ("planned inspection", "planned inspections"),
    "plan_span": ("plan as a whole", "plans"),
    "costs": ("expected cost", "expected costs"),
    "maintenance": ("number of removals", "numbers of removals"),
    "readings": ("inspection", "inspections"),
    "updated_inputs": ("updated distribution", "updated inputs"),
    "parameters": ("estimate", "fitted constants"),
    "candidates": ("strength", "candidate laws"),
    "strengths": ("strength", "strengths"),
    "predictions": ("prediction", "predictions"),
    "sobol": ("variance share", "variance shares"),
}


def row_noun(table: str, count: int = 1) -> str:
    """Return what so many rows of a table are called in a sentence."""
    one, several = _ROWS.get(table, (f"{table} row", f"{table} rows"))
    return one if count == 1 else several
