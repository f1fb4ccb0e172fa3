"""How a distribution is written in a case, and the marginal that it means."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from typing_extensions import override

from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import (
    POSITIVE,
    RATIO,
    AnyQuantity,
    Number,
    PositiveNumber,
    Range,
    Section,
    fixed,
    one_of,
    unit_of,
)
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, LARGEST, Quantity, Unit
from cfcli.probability import marginals
from cfcli.probability.marginals import Marginal

_LEAST_KEPT = 1e-12  # Bounds that keep less of the probability are surely a slip.
_MOMENTS = (("mean", "std"), ("mean", "cov"))
_LogStd = Annotated[float, fixed(within=Range(0, includes_lowest=False, percent_from=5))]
_BY_NAME = {"type": "string"}
_BY_FORMULA = {
    "type": "object",
    "properties": {"formula": {"type": ["string", "number"]}},
    "required": ["formula"],
    "additionalProperties": False,
}


class Distribution(Section):
    """The distribution of a random input, as a case writes it."""

    forms: ClassVar[tuple[tuple[str, ...], ...]]  # the sets of keys that define it

    lower: AnyQuantity | None = None
    """Truncates the distribution from below; the other parameters describe it before that."""
    upper: AnyQuantity | None = None
    """Truncates the distribution from above."""

    @classmethod
    @override
    def other_forms(cls, key: str) -> list[dict[str, Any]]:
        """Admit a variable or a formula as a parameter. `inputs.parameters` puts a number there."""
        return [] if key in ("distribution", "unit") else [_BY_NAME, _BY_FORMULA]

    @abstractmethod
    def untruncated(self) -> Marginal:
        """Return its marginal before `lower` and `upper` are applied."""

    @property
    def given_unit(self) -> Unit:
        """The unit in which the case gives it."""
        for key in ("mean", "median", "location", "scale", "lower"):
            if (quantity := getattr(self, key, None)) is not None:
                assert isinstance(quantity, Quantity)
                return quantity.unit
        return BARE

    @property
    def positions(self) -> dict[str, Quantity]:
        """The parameters that are values of the variable, as opposed to its spreads."""
        keys = ("mean", "median", "location", "lower", "upper")
        return {key: found for key in keys if (found := getattr(self, key, None)) is not None}

    def as_difference(self) -> Self:
        """Return it with each parameter in degC or degF taken as a temperature difference."""
        changes: dict[str, Quantity | Unit] = {
            key: given.as_difference() if isinstance(given, Quantity) else given.of_differences
            for key, given in self
            if isinstance(given, Quantity | Unit)
        }
        return self.model_copy(update=changes)

    @override
    def check(self) -> None:
        keys = {key for form in self.forms for key in form}
        given = self.given(*(key for key in type(self).model_fields if key in keys))
        if set(given) not in map(set, self.forms):
            raise Invalid(
                "does not have one complete set of parameters",
                f"it has {listed(given, 'and')}.",
                f"give {'; or '.join(listed(form, 'and') for form in self.forms)}.",
            )
        for key, value in self:
            if isinstance(value, Quantity):
                self._about(key, partial(value.require, self.given_unit.dimension))

    def random_quantity(self) -> RandomQuantity:
        """Return the random input that it describes. Raises Invalid."""
        if self.lower and self.upper and self.lower.value >= self.upper.value:
            fix = "swap them, or write a fixed value as a plain quantity."
            raise Invalid(
                "is not above lower", "no value lies between them.", fix, below=("upper",)
            )
        try:
            with np.errstate(all="ignore"):
                marginal = self._truncated(self.untruncated())
                low, middle, high = marginal.from_normal(np.array([-4.0, 0.0, 4.0]))
        except (OverflowError, ZeroDivisionError):
            low = middle = high = math.inf
        if not -LARGEST < low < middle < high < LARGEST:
            raise Invalid(
                "is too wide or too narrow to compute with",
                "its values overflow, or do not differ in double precision.",
                "check its parameters, or write a fixed value as a plain quantity.",
            )
        return RandomQuantity(marginal, self.given_unit)

    def _truncated(self, parent: Marginal) -> Marginal:
        lower = self.lower.value if self.lower else -math.inf
        upper = self.upper.value if self.upper else math.inf
        if lower <= parent.support[0] and upper >= parent.support[1]:
            return parent
        truncated = marginals.Truncated(parent, lower, upper)
        if truncated.kept < _LEAST_KEPT:
            raise Invalid(
                "is truncated to nothing",
                f"only {truncated.kept:.2g} of its probability lies between its bounds.",
                "check the bounds and their units.",
            )
        return truncated

    def _about(self, key: str, test: Callable[[], object]) -> None:
        """Run a test, and place any `Invalid` that it raises at this key."""
        try:
            test()
        except Invalid as invalid:
            invalid.below = (key,)
            raise

    def _positive(self, key: str, value: float) -> float:
        self._about(key, lambda: POSITIVE.require(value, "it", self.given_unit.dimension.unit))
        return value

    def _refuse_offset_scale(self, key: str, fix: str) -> None:
        """Refuse a relative spread in degC or degF, where it means something else than in K."""
        if self.given_unit.offset:
            raise Invalid(
                f"is ambiguous with a value in {self.given_unit.text}",
                f"it could be relative to 0 {self.given_unit.text} or to absolute zero.",
                f"{fix} For a difference, use {self.given_unit.of_differences.text}.",
                below=(key,),
            )


class _ByMoments(Distribution):
    """A distribution that may be given by its mean, and its std or its cov."""

    mean: AnyQuantity | None = None
    """The mean of the variable itself."""
    std: AnyQuantity | None = None
    """The standard deviation. In degC or degF, it is a temperature difference."""
    cov: Annotated[float, fixed(within=RATIO)] | None = None
    """Its coefficient of variation, std / |mean|."""

    def moments(self, *, positive: bool) -> tuple[float, float]:
        """Return its mean and its standard deviation. `positive` refuses a mean of 0 or less."""
        assert self.mean is not None
        mean = self._positive("mean", self.mean.value) if positive else self.mean.value
        if self.std is not None:
            return mean, self._positive("std", self.std.difference)
        assert self.cov is not None
        self._refuse_offset_scale("cov", "give std instead, such as std: 5 K.")
        if mean == 0:
            fix = "give std instead."
            raise Invalid("means nothing", "the mean is zero.", fix, below=("cov",))
        return mean, self.cov * abs(mean)


class NormalSection(_ByMoments):
    """A normal distribution."""

    distribution: Literal["normal"]
    forms = _MOMENTS

    @override
    def untruncated(self) -> Marginal:
        return marginals.Normal(*self.moments(positive=False))


class LognormalSection(_ByMoments):
    """A lognormal distribution."""

    distribution: Literal["lognormal"]
    median: AnyQuantity | None = None
    """The median of the variable itself."""
    log_mean: Number | None = None
    """The mean of the natural logarithm of the variable, measured in `unit`."""
    log_std: _LogStd | None = None
    """The standard deviation of the natural logarithm."""
    log10_std: _LogStd | None = None
    """The standard deviation of the decimal logarithm, in place of `log_std`."""
    unit: Annotated[Unit, unit_of(None)] | None = None
    """The unit that `log_mean` refers to."""
    forms = (
        *_MOMENTS,
        ("median", "log_std"),
        ("log_mean", "log_std"),
        ("median", "log10_std"),
        ("log_mean", "log10_std"),
    )

    @property
    @override
    def given_unit(self) -> Unit:
        if self.log_mean is not None:
            return self.unit or BARE
        return super().given_unit

    @override
    def untruncated(self) -> Marginal:
        if self.unit is not None and self.log_mean is None:
            fix = "remove it, and write the unit beside the value, as in 1000 h."
            raise Invalid("is not used", "only log_mean needs it.", fix, below=("unit",))
        if self.mean is not None:
            return marginals.Lognormal.from_moments(*self.moments(positive=True))
        spread = self.given("log_std", "log10_std")[0]
        self._refuse_offset_scale(spread, "give mean and std, or use kelvin.")
        log_std = self.log_std or (self.log10_std or 0.0) * math.log(10)
        if self.median is not None:
            median = self._positive("median", self.median.value)
            return marginals.Lognormal(math.log(median), log_std)
        assert self.log_mean is not None
        return marginals.Lognormal(self.log_mean + math.log(self.given_unit.factor), log_std)


class GumbelSection(_ByMoments):
    """A Gumbel distribution of largest values."""

    distribution: Literal["gumbel"]
    location: AnyQuantity | None = None
    """The mode of this largest-value distribution."""
    scale: AnyQuantity | None = None
    """The scale parameter. In degC or degF, it is a temperature difference."""
    forms = (*_MOMENTS, ("location", "scale"))

    @override
    def untruncated(self) -> Marginal:
        if self.location is None or self.scale is None:
            return marginals.Gumbel.from_moments(*self.moments(positive=False))
        return marginals.Gumbel(self.location.value, self._positive("scale", self.scale.difference))


class WeibullSection(_ByMoments):
    """A Weibull distribution."""

    distribution: Literal["weibull"]
    shape: PositiveNumber | None = None
    """The shape k of P[X > x] = exp(−(x / scale)^k)."""
    scale: AnyQuantity | None = None
    """The scale, or characteristic value."""
    forms = (*_MOMENTS, ("shape", "scale"))

    @override
    def untruncated(self) -> Marginal:
        if self.shape is None or self.scale is None:
            return marginals.Weibull.from_moments(*self.moments(positive=True))
        if self.scale.unit.offset:
            cause = "a scale is a difference, so this variable would count from absolute zero."
            fix = "give mean and std; or the scale in K, or for a difference in delta_degC."
            raise Invalid("is ambiguous", cause, fix, below=("scale",))
        return marginals.Weibull(self.shape, self._positive("scale", self.scale.value))


class GammaSection(_ByMoments):
    """A gamma distribution."""

    distribution: Literal["gamma"]
    forms = _MOMENTS

    @override
    def untruncated(self) -> Marginal:
        return marginals.Gamma.from_moments(*self.moments(positive=True))


class ExponentialSection(Distribution):
    """An exponential distribution."""

    distribution: Literal["exponential"]
    mean: AnyQuantity
    """The mean, which is also the standard deviation."""
    forms = (("mean",),)

    @override
    def untruncated(self) -> Marginal:
        self._refuse_offset_scale("mean", "give the mean in kelvin.")
        return marginals.Weibull(1.0, self._positive("mean", self.mean.value))


class UniformSection(Distribution):
    """A uniform distribution."""

    distribution: Literal["uniform"]
    lower: AnyQuantity
    """The smallest value."""
    upper: AnyQuantity
    """The largest value."""
    forms = (("lower", "upper"),)

    @override
    def untruncated(self) -> Marginal:
        return marginals.Uniform(self.lower.value, self.upper.value)


DISTRIBUTION = one_of(
    "distribution",
    NormalSection,
    LognormalSection,
    GumbelSection,
    WeibullSection,
    GammaSection,
    ExponentialSection,
    UniformSection,
)


def parse_distribution(raw: Any, scope: Scope) -> Distribution:
    """Read a distribution.

    One parameter in delta_degC or delta_degF shows that the variable is a difference.
    """
    distribution: Distribution = DISTRIBUTION.read(raw, scope)
    is_difference = any(each.unit.is_difference for each in distribution.positions.values())
    return distribution.as_difference() if is_difference else distribution


def read_distribution(raw: Any, scope: Scope) -> RandomQuantity:
    """Read a distribution, and return the random input that it describes."""
    return parse_distribution(raw, scope).random_quantity()
