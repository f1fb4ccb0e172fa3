"""The Weibull process: Poisson events whose rate is a power of age, as those of ageing are."""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

WEIBULL_PROCESS = Equation(
    "Events that come with age",
    "Λ(t) = (t Γ(1 + 1/β) / μ)^β",
    """
    Λ is the mean number of such events by the age t. μ is the `mean_life`, β the `shape`, and Γ the
    gamma function.
    """,
)


def weibull_expected_events(age: Real, *, mean_life: Real, shape: Real) -> Real:
    """Return the mean number of events by this age, (age Γ(1 + 1/shape) / mean_life)^shape.

    The age at the first event then has a Weibull distribution with this mean and shape, and the
    rate of events is shape / age times the result. The age and the mean life are in one unit.
    """
    from scipy.special import gammaln

    log_scale = np.log(mean_life) - gammaln(1 + 1 / shape)
    return np.exp(shape * (np.log(age) - log_scale))
