"""A life law that the user writes as a formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Real
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.temperature_forms import LinearForm, TemperatureKind, TemperatureSource
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.schema import Section, unit_of
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import (
    NONE,
    STRESS,
    TEMPERATURE,
    TIME,
    Dimension,
    Unit,
    read_unit,
)
from cfcli.inputs.variables import FormulaText, compile_formula, temperature_algebra, term_of
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.law import Exposure, LifeLaw

# Kept apart from the case's variables, which may have the same names.
_LOAD, _TEMPERATURE = "the load", "the temperature"


class FormulaUnits(Section):
    """The units of the plain numbers in an empirical formula."""

    stress: Annotated[Unit, unit_of(STRESS)] | None = None
    """The unit in which the formula takes stresses."""
    temperature: Annotated[Unit, unit_of(TEMPERATURE)] | None = None
    """The unit in which it takes temperatures."""
    time: Annotated[Unit, unit_of(TIME)] | None = None
    """The unit of the life that it gives."""
    strain: Annotated[Unit, unit_of(NONE)] | None = None
    """The unit in which it takes the strain range; by default a plain fraction."""

    def of(self, dimension: Dimension, subject: str) -> Unit:
        """Return the unit for this dimension, or raise `Invalid` with the subject that needs it."""
        keys = {STRESS: "stress", TEMPERATURE: "temperature", TIME: "time"}
        if dimension not in keys:
            cause = (
                f"with units, a formula works on plain numbers, but {subject} is {dimension.noun}."
            )
            fix = f"give {subject} as a plain number, or remove units to have dimensions checked."
            raise Invalid(f"cannot express {subject}", cause, fix, below=("units",))
        if (unit := getattr(self, keys[dimension])) is None:
            cause, fix = f"{subject} is {dimension.noun}.", f'add "{keys[dimension]}: ...".'
            raise Invalid(f'lacks "{keys[dimension]}"', cause, fix, below=("units",))
        assert isinstance(unit, Unit)
        return unit


OWN_FORMULA = Equation(
    "Life by the case's own formula",
    "L = F(S, T)",
    """
    F is the law's `formula`, which is listed with the inputs. It gives the life L from the load S
    and the temperature T, in the law's `units` if it has any.
    """,
)


class _FormulaLaw(LifeLaw):
    """A life that is a formula of one load, the temperature and any variables."""

    stated_as = (OWN_FORMULA,)

    # By name: the driver that it belongs to, its unit, and its size as a multiple of the driver.
    loads: ClassVar[dict[str, tuple[str, str, float]]]
    gives: ClassVar[Dimension]  # the dimension of the life

    formula: FormulaText
    """A formula that gives the life from the load, the temperature and any variables."""
    units: FormulaUnits | None = None
    """The units in which an empirical formula takes its inputs and gives the life. Without this
    key, the formula's dimensions are checked."""

    _compiled: Formula
    _factor: float = 1.0  # from the formula's unit of life to hours

    @override
    def link(self, scope: Scope) -> None:
        drivers = {self.loads[name][0] for name in self.formula.names if name in self.loads}
        if len(drivers) != 1:
            cause = "a life depends on exactly one kind of load."
            fault = "uses two kinds of load" if drivers else "uses no load"
            raise Invalid(fault, cause, f"use {listed(self.loads)}.", below=("formula",))
        form = LinearForm.of(TemperatureSource(_TEMPERATURE, "temperature", is_temperature=True))
        own = {"temperature": replace(Term.named(_TEMPERATURE, read_unit("K")), form=form)}
        for name, (_, unit, multiple) in self.loads.items():
            load = Term.named(_LOAD, read_unit(unit))
            own[name] = load.through(lambda x, k=multiple: k * x, load.dimension)  # type: ignore[misc]
        if self.units is not None:
            own = self._as_numbers(own, self.units, scope)
            self._factor = self.units.of(TIME, "the life").factor if self.gives == TIME else 1.0
        try:
            self._compiled = compile_formula(self.formula, scope, own)
            gives = self._compiled.term.dimension
            if gives != (self.gives if self.units is None else NONE):
                cause = f"it is {gives.noun}, but a life is {self.gives.noun}."
                raise Invalid("has the wrong dimension", cause, "check the formula.")
        except Invalid as invalid:
            if self.units is None and "dimension" in invalid.fault:
                invalid.fix = 'if it is empirical, add "units: {stress: MPa, time: h}" or the like.'
            invalid.below = ("formula",)
            raise

    def _as_numbers(
        self, own: dict[str, Term], units: FormulaUnits, scope: Scope
    ) -> dict[str, Term]:
        """Return a term for each name in the formula, which gives it as a number in these units."""
        numbers = {}
        for word in self.formula.words.values():
            if not word.is_name and word.unit:
                cause, fix = "with units, a formula works on plain numbers.", "remove its unit."
                raise Invalid(f"has the quantity {word.text}", cause, fix, below=("formula",))
        for name in self.formula.names:
            found = own.get(name) or scope.variables.get(name)
            if found is None:
                continue
            term = term_of(name, found)
            if isinstance(found, Formula):
                term = replace(term, evaluate=found.at)
            if term.dimension == TEMPERATURE:
                numbers[name] = _in_degrees(name, term, units.of(TEMPERATURE, name), scope)
                continue
            if name not in own:
                _require_unambiguous_strain(name, found, units)
            unit = units.strain if name == "strain_range" and name in own else None
            unit = unit if term.dimension == NONE else units.of(term.dimension, name)
            if unit is not None:
                number = term.through(lambda x, u=unit: x / u.factor)  # type: ignore[misc]
                term = replace(number, form=term.form)
            numbers[name] = term
        return numbers

    @property
    @override
    def driver(self) -> str:
        return next(self.loads[name][0] for name in self.formula.names if name in self.loads)

    @property
    @override
    def takes_temperature(self) -> bool:
        return "temperature" in self.formula.names

    @override
    def base_log_life(self, load: Real, conditions: Conditions) -> Real:
        x = {**conditions.x, _LOAD: load}
        if conditions.temperature is not None:
            x[_TEMPERATURE] = conditions.temperature
        return np.log(self._factor * self._compiled.at(x))

    @override
    def range_checks(self, exposure: Exposure) -> Iterator[RangeCheck]:
        yield from super().range_checks(exposure)
        yield self.turning_check(exposure)


def _in_degrees(name: str, term: Term, unit: Unit, scope: Scope) -> Term:
    """Return a temperature, or a temperature difference, as a plain number in the law's unit."""
    form, zero = term.form, 0.0
    assert form is not None
    if unit.offset:
        kinds = form.kinds(scope.temperatures.reading, usual=True)
        is_in_kelvin = bool(form.weights) and all(source.is_either for source in form.weights)
        if is_in_kelvin or {TemperatureKind.TEMPERATURE, TemperatureKind.DIFFERENCE} <= kinds:
            cause = "it could be a temperature or a difference, which convert differently."
            delta = unit.of_differences.text
            fix = f"give a temperature in {unit.text}, and a difference in {delta}."
            raise _ambiguous(name, cause, fix)
        zero = 0.0 if TemperatureKind.DIFFERENCE in kinds else unit.offset
        is_plain = bool(kinds & {TemperatureKind.TEMPERATURE, TemperatureKind.DIFFERENCE})
        if is_plain and all(source.offset == unit.offset for source in form.weights):
            form = None  # it is written in the law's own unit, so either reading has this number
        elif not is_plain:
            temperature_algebra(scope, ("variables", name)).result(term)
    return replace(term.through(lambda x: (x - zero) / unit.factor), form=form)


def _require_unambiguous_strain(name: str, found: object, units: FormulaUnits) -> None:
    """Refuse a variable in per cent where the formula takes strains in a scaled unit too."""
    given: Unit | None = getattr(found, "unit", None)
    is_scaled = given is not None and given.dimension == NONE and given.factor != 1
    if is_scaled and units.strain is not None and units.strain.factor != 1:
        cause = f"it could be a strain, to be turned into {units.strain.text}, or a fraction."
        raise _ambiguous(name, cause, "give it as the plain number that the formula needs.")


def _ambiguous(name: str, cause: str, fix: str) -> Invalid:
    return Invalid(f"uses {name}, whose unit is ambiguous here", cause, fix, below=("formula",))


class CreepFormula(_FormulaLaw):
    """The time to rupture, as a formula of stress and temperature."""

    type: Literal["formula"]
    loads = {"stress": ("stress", "MPa", 1.0)}  # noqa: RUF012
    gives = TIME


class FatigueFormula(_FormulaLaw):
    """The cycles to failure, as a formula of the size of the cycle and temperature."""

    type: Literal["formula"]
    loads = {  # noqa: RUF012
        "strain_range": ("strain_range", "", 1.0),
        "stress_amplitude": ("stress_amplitude", "MPa", 1.0),
        "stress_range": ("stress_amplitude", "MPa", 2.0),
    }
    gives = NONE
