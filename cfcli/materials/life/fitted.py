"""A life law that a calibration has fitted, as `{include: PATH}`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import TINY, Inputs, Real
from cfcli.inputs.errors import Invalid, dotted
from cfcli.inputs.schema import POSITIVE, Reader, Section, union
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, STRESS, TIME, Quantity
from cfcli.inputs.values import Computed, Value, value
from cfcli.inputs.yaml.document import Fields
from cfcli.materials.creep_strain import CreepStrain
from cfcli.materials.heat_scatter import HeatScatter
from cfcli.materials.included_law import FITTED_SCATTER, Include, IncludedLaw, beyond_tests
from cfcli.materials.law_file import BY_LEVEL
from cfcli.materials.life.constants import Conditions, Constant, tabulated
from cfcli.materials.life.law import Exposure, LifeLaw, table_checks
from cfcli.materials.life.own_heat import (
    read_heat_tests,
    split_scatter,
    updated_by_tests,
    with_own_heat,
)
from cfcli.materials.life.registry import LIFE_LAWS
from cfcli.materials.life.strain_rate_laws import (
    MINIMUM_RATE,
    log_minimum_rate,
    rate_law_checks,
    require_steady_rate,
)
from cfcli.materials.life.table import LifeTable


class FittedLife(LifeLaw, Include):
    """The law.yaml of a calibration."""

    creep_strain: CreepStrain | None = None
    """The law that gives the minimum creep rate, which a fitted monkman_grant law needs."""

    _included: IncludedLaw
    _law: LifeLaw
    # Of the life or of its logarithm, as the file has it. None if each level has its own.
    _std: Value | None = None
    _modulus: Constant | None = None
    _heat: HeatScatter | None = None  # With it, `_std` is not used.

    @override
    def check(self) -> None:
        require_steady_rate(self.creep_strain)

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
        if self.creep_strain is not None and self._law.driver != MINIMUM_RATE:
            cause = "only a fit of monkman_grant to measured rates takes it."
            raise Invalid("does not apply", cause, "remove it.", below=("creep_strain",))
        _require_load(self)
        self._heat = self._read_heat(scope)
        scope.basis.state(self.path, *self._law.equations, FITTED_SCATTER)
        if response == "creep_life" and "frequency" not in stored.range:
            longest = stored.range["life"][1].value if "life" in stored.range else None
            scope.basis.longest_tests[self.path, longest] = None

    def _read_heat(self, scope: Scope) -> HeatScatter | None:
        """Return the scatter of the part's heat; None if neither the fit nor the case has heats."""
        stored, is_tested = self._included.file, self.heat_tests is not None
        heat = self._included.heat_scatter(self, scope, is_tested=is_tested)
        if heat is not None and self.heat_share is not None:
            cause = "the fit has found the scatter between heats."
            raise Invalid("does not apply", cause, "remove it.", below=("heat_share",))
        if heat is None and (keys := self.given("heat_tests", "heat_share")):
            if self._std is None or stored.std is not None:
                cause = "the fit has no single scatter of ln life to divide among heats."
                raise Invalid("does not apply", cause, "fit it with log_std.", below=(keys[0],))
            is_random = self.has_random_heat(is_known=is_tested)
            heat = split_scatter(self, self._std.at, scope, is_random=is_random)
        if heat is None or (tests := read_heat_tests(self, scope)) is None:
            return heat
        return updated_by_tests(self, tests, heat, scope, self._included.uncertain)

    @property
    def law(self) -> LifeLaw:
        """The law that was fitted, without the scatter of its tests."""
        return self._law

    @property
    @override
    def driver(self) -> str:
        return self._law.driver if self.creep_strain is None else "stress"

    @property
    @override
    def takes_temperature(self) -> bool:
        is_tested = "temperature" in self._included.file.range
        return self._law.takes_temperature or is_tested or self.needs_temperature

    @property
    @override
    def needs_temperature(self) -> bool:
        if self.creep_strain is not None and self.creep_strain.takes_temperature:
            return True
        return self._law.needs_temperature or bool(tabulated(self._law))

    def _as_tested(self, load: Real, conditions: Conditions) -> Real:
        """Return a load in the measure of the tests, which for Monkman-Grant is the creep rate."""
        if self.creep_strain is None:
            return load
        return np.exp(log_minimum_rate(self.creep_strain, load, conditions))

    def _held(self, load: Real, conditions: Conditions) -> Real:
        """Return the load as it was tested, held where the curve turns over."""
        stored, load = self._included.file, self._as_tested(load, conditions)
        load = np.maximum(load, stored.turns_below.value) if stored.turns_below else load
        return np.minimum(load, stored.turns_above.value) if stored.turns_above else load

    @override
    def specimen_log_life(self, tests: Inputs, conditions: Conditions) -> Real:
        conditions = replace(conditions, elastic_modulus=self._modulus)
        return self._law.factored_log_life(self._held(tests[self.driver], conditions), conditions)

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        stored, x = self._included.file, conditions.x
        conditions = replace(conditions, elastic_modulus=self._modulus)
        load = self._held(load, conditions)
        median = self._law.factored_log_life(load, conditions)
        z = self._included.scatter_normal(x)
        if self._heat is not None:
            return median + self._heat.log_factor(x, z)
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

        def load(x: Inputs) -> Real:
            return self._as_tested(self.effective_load(exposure, x), exposure.conditions(x))

        effective = Computed(partial(self.effective_load, exposure), exposure.load.path)
        yield from self._law.breaking_checks(replace(exposure, load=effective, scale=1.0))
        if self.creep_strain is not None:
            yield from rate_law_checks(self.creep_strain, self, exposure)
            for table in tabulated(self.creep_strain):
                yield from table_checks(exposure, table)
        turns_over = "turns over", "the life is held at its value there"
        untested = "has no tests", "the fitted law is extrapolated"
        for side, sign, turn in [(0, -1, stored.turns_below), (1, 1, stored.turns_above)]:
            if turn is not None:
                yield self._range_check(exposure.load, load, turn, sign, *turns_over)
            if (end := stored.range[self._law.driver][side]).value > 0:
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
        verb = "gives a creep rate" if end.unit.dimension == NONE / TIME else "is"
        return RangeCheck(
            path=subject.path,
            excess=partial(beyond_tests, used, end, sign),
            fault=f"{verb} {'above' if sign > 0 else 'below'} {shown}, "
            f"where {dotted(self.path)} {where}",
            treatment=treatment,
            fix="add tests there, or judge whether the law holds.",
            refuse_above=1.0,
            if_it_matters=True,
        )


def _require_load(law: LifeLaw) -> None:
    """Raise `Invalid` if the law takes a creep rate, and nothing gives that rate at a stress."""
    if law.driver == MINIMUM_RATE:
        cause = "monkman_grant gives the life at a creep rate, so it needs the rate at a stress."
        fix = 'add "creep_strain: {type: norton, ...}", or include a fitted one there.'
        raise Invalid('lacks "creep_strain"', cause, fix)


def or_included(written: Reader | type[Section], response: str) -> Reader:
    """Return a reader of a life law as written, or of `{include: PATH}` for a fitted one.

    `written` is either the reader of the laws of this response, or the class of the one creep law
    that a model takes. In that case `response` is the name of that law.
    """

    def read(raw: Any, scope: Scope) -> Any:
        if not isinstance(raw, Fields) or "include" not in raw:
            law = (
                written.read(raw, scope)
                if isinstance(written, Reader)
                else written.model_validate(raw, context=scope)
            )
            assert isinstance(law, LifeLaw)
            _require_load(law)
            return with_own_heat(law, scope)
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
