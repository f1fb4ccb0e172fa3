"""The creep strain at rupture, as it depends on the creep rate and on the state of stress."""

import numpy as np

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real

# The mean stress over the von Mises stress in a tensile test.
UNIAXIAL = 1 / 3
# Cocks and Ashby's factor is 0/0 at a Norton exponent of one half, which no metal has.
_LEAST_CAVITY_EXPONENT = 1e-6
# sinh of anything up to this is finite.
_LARGEST_ARGUMENT = 700.0


SHELVED_DUCTILITY = Equation(
    "Creep ductility against the creep rate",
    "ε_f = f min(ε_L max(ε̇ / ε̇_k, 1)^s, ε_U)",
    """
    ε_f is the ductility at the creep rate ε̇. ε_L and ε_U are the `lower_shelf` and the
    `upper_shelf`, ε̇_k is the `knee_rate`, s the `slope` and f the `factor`.
    """,
)


def shelved_ductility(
    log_rate: Real, *, log_lower: Real, log_upper: Real, log_knee_rate: Real, slope: Real
) -> Real:
    """Return ln of the ductility lower (rate / knee rate)^slope, held between its two shelves."""
    return np.minimum(log_lower + slope * np.maximum(log_rate - log_knee_rate, 0.0), log_upper)


COCKS_ASHBY = Equation(
    "Ductility under a multiaxial stress",
    "ε_f(η) = ε_f sinh(2u/3) / sinh(2u max(η, 1/3)),  with u = (m − ½) / (m + ½)",
    """
    ε_f is the uniaxial ductility, η the `triaxiality`, and m Norton's exponent. Holding η at 1/3 or
    more is cfcli's own limit.
    """,
    "Cocks and Ashby's model of cavity growth, as the manual of BlackBear gives it",
)


def cocks_ashby(triaxiality: Real, *, exponent: Real) -> Real:
    """Return the factor on the uniaxial ductility by `COCKS_ASHBY`, given Norton's exponent.

    The triaxiality is the mean stress over the von Mises stress. It is held at 1/3 or more, so that
    no state of stress adds ductility.
    """
    u = np.maximum((exponent - 0.5) / (exponent + 0.5), _LEAST_CAVITY_EXPONENT)
    argument = np.minimum(2 * u * np.maximum(triaxiality, UNIAXIAL), _LARGEST_ARGUMENT)
    return np.sinh(2 * u * UNIAXIAL) / np.sinh(argument)
