"""A distribution with random parameters, as a function of them and of one input of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Real
from cfcli.inputs.distributions import Distribution
from cfcli.inputs.errors import Invalid
from cfcli.probability import families, marginals
from cfcli.probability.families import Family
from cfcli.probability.marginals import Marginal

Parameters = Mapping[str, Real]  # in internal units, by their keys in the case

_STANDARD_NORMAL = marginals.Normal(0.0, 1.0)


class StandardForm(NamedTuple):
    """The distribution of a variable's own random input, and the way from it to the variable."""

    own: Marginal
    value: Callable[[Parameters, Real], Real]


def standard_form(
    typical: Distribution, given: Mapping[str, float], random: Collection[str]
) -> StandardForm:
    """Return the form of a distribution whose `random` parameters are typically as `given`.

    Raises Invalid where there is no exact form.
    """
    law = typical.untruncated()
    if isinstance(law, marginals.Uniform):
        return StandardForm(
            marginals.Uniform(0.0, 1.0), lambda p, own: p["lower"] + (p["upper"] - p["lower"]) * own
        )
    has_lower = "lower" in random or given.get("lower", -math.inf) > law.support[0]
    if has_lower or "upper" in given:
        if isinstance(law, marginals.Gamma):
            cause = "a truncated gamma distribution has no closed form in its parameters."
            fix = "remove lower and upper, or use a lognormal or a weibull distribution."
            raise Invalid("cannot have a random parameter", cause, fix)
        return StandardForm(
            _STANDARD_NORMAL,
            lambda p, own: _family(typical, law, p).truncated(
                own, p["lower"] if has_lower else None, p.get("upper")
            ),
        )
    size = next((key for key in ("mean", "median", "scale") if key in given), "")
    if isinstance(law, marginals.Normal):
        own: Marginal = _STANDARD_NORMAL
    elif isinstance(law, marginals.Gumbel):
        own = marginals.Gumbel(0.0, 1.0)
    else:
        own = families.divided(law, given[size] if size else law.median)
        if set(random) == {size} and "std" not in given:  # Its shape is fixed.
            return StandardForm(own, lambda p, factor: p[size] * factor)
    if isinstance(law, marginals.Gamma):
        cause = "its shape would be random, and a gamma distribution has no closed form in that."
        fix = "give a random mean with a fixed cov; or use a lognormal or a weibull distribution."
        raise Invalid("cannot have these random parameters", cause, fix)
    return StandardForm(own, lambda p, value: _family(typical, law, p).from_own(value, own))


def _family(typical: Distribution, law: Marginal, p: Parameters) -> Family:
    if isinstance(law, marginals.Normal):
        return families.Normal(p["mean"], _std(p))
    if isinstance(law, marginals.Gumbel):
        if "mean" in p:
            return families.Gumbel.from_moments(p["mean"], _std(p))
        return families.Gumbel(p["location"], p["scale"])
    if isinstance(law, marginals.Weibull):
        if "shape" in p:
            return families.Weibull(1 / p["shape"], p["scale"])
        if "std" in p or "cov" in p:
            return families.Weibull.from_moments(p["mean"], _cov(p))
        return families.Weibull(1.0, p["mean"])  # exponential
    if "mean" in p:
        return families.Lognormal.from_moments(p["mean"], _cov(p))
    log_std = p["log_std"] if "log_std" in p else p["log10_std"] * math.log(10)
    if "median" in p:
        return families.Lognormal(families.Normal(np.log(p["median"]), log_std))
    log_mean = p["log_mean"] + math.log(typical.given_unit.factor)
    return families.Lognormal(families.Normal(log_mean, log_std))


def _std(p: Parameters) -> Real:
    return p["std"] if "std" in p else p["cov"] * np.abs(p["mean"])


def _cov(p: Parameters) -> Real:
    return p["cov"] if "cov" in p else p["std"] / p["mean"]
