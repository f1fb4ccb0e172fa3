"""A life law that a calibration has fitted, as `{include: PATH}`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PrivateAttr
from typing_extensions import override

from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE, Reader, Section, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, STRESS, TIME, Quantity
from cfcli.inputs.values import Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.law_file import BY_LEVEL, Include, IncludedLaw, beyond_tests
from cfcli.materials.life.constants import Conditions, Constant
from cfcli.materials.life.law import Exposure, LifeLaw
from cfcli.materials.life.registry import LIFE_LAWS
from cfcli.materials.life.table import LifeTable


class FittedLife(LifeLaw, Include):
    """The law.yaml of a calibration."""

    _included: IncludedLaw = PrivateAttr()
    _law: LifeLaw = PrivateAttr()
    # Of the life or of its logarithm, as the file has it. None if each level has its own.
    _std: Value | None = PrivateAttr(None)
    _modulus: Constant | None = PrivateAttr(None)

    def load(self, response: str, scope: Scope) -> None:
        """Read the law file, which must be a fit of this response, into the case."""
        self._included = included = IncludedLaw.into(self, response, scope)
        self._law = included.read(Annotated[LifeLaw, LIFE_LAWS[response]], "law")
        stored = included.file
        if stored.elastic_modulus is not None:
            self._modulus = included.read(
                Annotated[Value, value(STRESS, POSITIVE)], "elastic_modulus"
            )
        if stored.std is not None:
            kind = TIME if response == "creep_life" else NONE
            if response == "creep_life" and "frequency" in stored.range:
                raise Invalid(
                    "has its scatter in cycles", "this life is a time.", "fit it with log_std."
                )
            self._std = included.read(Annotated[Value, value(kind, POSITIVE)], "std")
        elif stored.log_std != BY_LEVEL:
            self._std = included.read(Annotated[Value, value(within=POSITIVE)], "log_std")

    @property
    def law(self) -> LifeLaw:
        """The law that was fitted, without the scatter of its tests."""
        return self._law

    @property
    @override
    def driver(self) -> str:
        return self._law.driver

    @property
    @override
    def takes_temperature(self) -> bool:
        return self._law.takes_temperature or "temperature" in self._included.file.range

    @property
    @override
    def needs_temperature(self) -> bool:
        return self._law.needs_temperature

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        stored, x = self._included.file, conditions.x
        load = np.maximum(load, stored.turns_below.value) if stored.turns_below else load
        load = np.minimum(load, stored.turns_above.value) if stored.turns_above else load
        conditions = replace(conditions, elastic_modulus=self._modulus)
        median = self._law.factored_log_life(load, conditions)
        z = self._included.scatter_normal(x)
        if self._std is None:
            assert isinstance(self._law, LifeTable)
            parameters = self._included.values.items()
            log_stds = [at(x) for name, at in parameters if name.startswith("log_std.")]
            load = load / conditions[self._law.strength_factor]
            return median + self._law.log_std_at(log_stds, load, conditions) * z
        if stored.std is None:
            return median + self._std.at(x) * z
        return np.log(np.maximum(np.exp(median) + self._std.at(x) * z, TINY))

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        stored, temperature = self._included.file, exposure.temperature
        load = partial(self.effective_load, exposure)
        turns_over = "turns over", "the life is held at its value there"
        untested = "has no tests", "the fitted law is extrapolated"
        for side, sign, turn in [(0, -1, stored.turns_below), (1, 1, stored.turns_above)]:
            if turn is not None:
                yield self._range_check(exposure.load, load, turn, sign, *turns_over)
            if (end := stored.range[self.driver][side]).value > 0:
                yield self._range_check(exposure.load, load, end, sign, *untested)
            if temperature and "temperature" in stored.range:
                end = stored.range["temperature"][side]
                yield self._range_check(temperature, temperature.at, end, sign, *untested)

    def _range_check(
        self,
        subject: Value,
        used: Callable[[Inputs], Real],
        end: Quantity,
        sign: int,
        where: str,
        treatment: str,
    ) -> RangeCheck:
        """Return the check that a value is not above the end (sign 1), or below it (sign −1)."""
        shown = f"{end.number:.4g} {end.unit.text}".strip()
        return RangeCheck(
            path=subject.path,
            excess=partial(beyond_tests, used, end, sign),
            fault=f"is {'above' if sign > 0 else 'below'} {shown}, "
            f"where {dotted(self.path)} {where}",
            treatment=treatment,
            fix="add tests there, or judge whether the law holds.",
            refuse_above=1.0,
            if_it_matters=True,
        )


def or_included(written: Reader | type[Section], response: str) -> Reader:
    """Return a reader of a life law as written, or of `{include: PATH}` for a fitted one.

    `written` is either the reader of the laws of this response, or the class of the one creep law
    that a model takes. In that case `response` is the name of that law.
    """

    def read(raw: Any, scope: Scope) -> Any:
        if not isinstance(raw, Fields) or "include" not in raw:
            return (
                written.read(raw, scope)
                if isinstance(written, Reader)
                else written.model_validate(raw, context=scope)
            )
        fitted = FittedLife.model_validate(raw, context=scope)
        fitted.load(response if response in LIFE_LAWS else "creep_life", scope)
        if not isinstance(written, Reader) and not isinstance(fitted.law, written):
            raise Invalid(
                "is another kind of law",
                f"this must be a fit of {response}.",
                "use damage_summation for it.",
            )
        return fitted

    return Reader(read, union(written.form if isinstance(written, Reader) else written, FittedLife))
