"""A program's outputs as variables, which formulas and inputs can name like any other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from cfcli.graph.arrays import Inputs, Real
from cfcli.graph.tracing import ask
from cfcli.inputs.errors import Invalid, KeyPath, Reported, choose_from, quoted
from cfcli.inputs.external.schema import External
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.temperature_uses import TemperatureRole
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import Unit
from cfcli.inputs.variables import Dependent, formula_over, temperature_algebra, term_of
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class _Output(Dependent):
    """One output, which is defined once the variables that the program takes have been."""

    section: External
    name: str

    @property
    def path(self) -> KeyPath:
        return (*self.section.path, "outputs", self.name)

    @property
    def names(self) -> Sequence[str]:
        return list(self.section.inputs)

    def defined(self, scope: Scope) -> Formula:
        if any(scope.variables.get(name) is None for name in self.names):
            raise Reported
        coupling, index = scope.coupling, list(self.section.outputs).index(self.name)
        inputs = program_inputs(self.section, scope)

        def value(x: Inputs) -> Real:
            return ask(coupling, [index], inputs(x))[0]

        term = replace(Term.named(self.name, self.section.outputs[self.name].unit), evaluate=value)
        formula = formula_over(term, self.names, scope.variables)
        scope.behind_the_program = formula.leaves.union(formula.parts)
        return formula


def output_variables(section: External) -> dict[str, Dependent]:
    """Return the program's outputs, as entries for `define_variables`."""
    return {name: _Output(section, name) for name in section.outputs}


def program_inputs(section: External, scope: Scope) -> Callable[[Inputs], list[Real]]:
    """Return the function from the random inputs to the values that the program takes."""
    found = {name: scope.variables[name] for name in section.inputs}
    values = [
        each.at if isinstance(each, Formula) else term_of(name, each).evaluate
        for name, each in found.items()
        if each is not None
    ]
    return partial(_each_of, values)


def _each_of(values: Sequence[Callable[[Inputs], Real]], x: Inputs) -> list[Real]:
    return [value(x) for value in values]


def check_inputs(section: External, scope: Scope) -> None:
    """Report each input of the program that is no variable, or that has another dimension."""
    scope.used.update(section.inputs)
    for name, unit in section.inputs.items():
        path = (*section.path, "inputs", name)
        try:
            _check_input(name, unit, path, scope)
        except Invalid as invalid:
            scope.reject(path, invalid)


def _check_input(name: str, unit: Unit, path: KeyPath, scope: Scope) -> None:
    if name not in scope.variables:
        cause = "the program's inputs must be defined under variables."
        fix = choose_from(name, scope.variables) if scope.variables else f"define {name} there."
        raise Invalid(f"names the unknown variable {quoted(name)}", cause, fix)
    if (found := scope.variables[name]) is None:
        return
    term = term_of(name, found)
    if term.dimension != unit.dimension:
        cause = f"{name} is {term.dimension.noun}, but this unit measures {unit.dimension.noun}."
        fix = f"give the unit in which the program takes it, such as {term.dimension.unit or 1}."
        raise Invalid("is the wrong unit", cause, fix)
    if unit.offset or unit.is_difference:
        role = TemperatureRole.TEMPERATURE if unit.offset else TemperatureRole.DIFFERENCE
        temperature_algebra(scope, path).result(term, role)
