"""A life law that a calibration has fitted, as `{include: PATH}`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import PrivateAttr

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE, Reader, Section, one_of, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, STRESS, TIME, Quantity
from cfcli.inputs.values import Computed, Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.law_file import Include, Included
from cfcli.materials.life.constants import Conditions, Constant
from cfcli.materials.life.equations import Basquin, CoffinManson, LarsonMiller
from cfcli.materials.life.formula import CreepFormula, FatigueFormula
from cfcli.materials.life.law import Exposure, LifeLaw
from cfcli.materials.life.table import CreepTable, FatigueTable
from cfcli.materials.life.zhurkov import Zhurkov

WRITTEN: Mapping[str, Reader] = {
    "creep_life": one_of("type", CreepTable, LarsonMiller, Zhurkov, CreepFormula),
    "fatigue_life": one_of("type", FatigueTable, Basquin, CoffinManson, FatigueFormula),
}
BY_LEVEL = "by_level"
_SLACK = 1e-6


def scatter_by_level(law: Any, stds: list[Real], load: Real, conditions: Conditions) -> Real:
    """A table's own interpolation of ln life serves for the standard deviation of it."""
    levels = [
        level.model_copy(update={"life": Computed(lambda _, std=std: np.exp(std), ())})  # type: ignore[misc]
        for level, std in zip(law.levels, stds, strict=True)
    ]
    return np.abs(type(law).model_construct(levels=levels).base_log_life(load, conditions))


class FittedLife(LifeLaw, Include):
    """The law.yaml of a calibration."""

    _included: Included = PrivateAttr()
    _law: LifeLaw = PrivateAttr()
    _spread: Value | None = PrivateAttr(None)
    _modulus: Constant | None = PrivateAttr(None)

    def load(self, response: str, scope: Scope) -> None:
        self._included = included = Included.into(self, response, scope)
        self._law, stored = (
            included.read(Annotated[LifeLaw, WRITTEN[response]], "law"),
            included.file,
        )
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
            self._spread = included.read(Annotated[Value, value(kind, POSITIVE)], "std")
        elif stored.log_std != BY_LEVEL:
            self._spread = included.read(Annotated[Value, value(within=POSITIVE)], "log_std")

    @property
    def law(self) -> LifeLaw:
        return self._law

    @property
    def driver(self) -> str:
        return self._law.driver

    @property
    def takes_temperature(self) -> bool:
        return self._law.takes_temperature or "temperature" in self._included.file.range

    @property
    def needs_temperature(self) -> bool:
        return self._law.needs_temperature

    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        stored, x = self._included.file, conditions.x
        load = np.maximum(load, stored.turns_below.value) if stored.turns_below else load
        load = np.minimum(load, stored.turns_above.value) if stored.turns_above else load
        conditions = replace(conditions, elastic_modulus=self._modulus)
        load = load / conditions[self._law.strength_factor]
        median = self._law.base_log_life(load, conditions) + np.log(conditions[self._law.factor])
        z = self._included.normal(x)
        if self._spread is None:
            stds = [
                at(x) for name, at in self._included.values.items() if name.startswith("log_std.")
            ]
            return median + scatter_by_level(self._law, stds, load, conditions) * z
        if stored.std is None:
            return median + self._spread.at(x) * z
        return np.log(np.maximum(np.exp(median) + self._spread.at(x) * z, 1e-300))

    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        stored, beyond = self._included.file, "the fitted law is extrapolated"

        def range_check(
            subject: Value, at: Any, end: Quantity, sign: int, where: str, treatment: str
        ) -> RangeCheck:
            shown = f"{end.number:.4g} {end.unit.text}".strip()
            return RangeCheck(
                path=subject.path,
                excess=lambda x: sign * (at(x) / end.value - 1) - _SLACK,
                fault=f"is {'above' if sign > 0 else 'below'} {shown}, "
                f"where {dotted(self.path)} {where}",
                treatment=treatment,
                fix="add tests there, or judge whether the law holds.",
                refuse_above=1.0,
                if_it_matters=True,
            )

        def load(x: Inputs) -> Real:
            return self.effective_load(exposure, x)

        for sign, turn, end in zip(
            (-1, 1), (stored.turns_below, stored.turns_above), (0, 1), strict=True
        ):
            if turn is not None:
                yield range_check(
                    exposure.load,
                    load,
                    turn,
                    sign,
                    "turns over",
                    "the life is held at its value there",
                )
            if stored.range[self.driver][end].value > 0:
                yield range_check(
                    exposure.load,
                    load,
                    stored.range[self.driver][end],
                    sign,
                    "has no tests",
                    beyond,
                )
            if (heat := exposure.temperature) and "temperature" in stored.range:
                yield range_check(
                    heat, heat.at, stored.range["temperature"][end], sign, "has no tests", beyond
                )


def or_included(written: Reader | type[Section], response: str) -> Reader:
    """A law as written; or a fitted one, of that response or of that one type."""

    def read(raw: Any, scope: Scope) -> Any:
        if not isinstance(raw, Fields) or "include" not in raw:
            return (
                written.read(raw, scope)
                if isinstance(written, Reader)
                else written.model_validate(raw, context=scope)
            )
        fitted = FittedLife.model_validate(raw, context=scope)
        fitted.load(response if response in WRITTEN else "creep_life", scope)
        if not isinstance(written, Reader) and not isinstance(fitted.law, written):
            raise Invalid(
                "is another kind of law",
                f"this must be a fit of {response}.",
                "use damage_summation for it.",
            )
        return fitted

    return Reader(read, union(written.form if isinstance(written, Reader) else written, FittedLife))
