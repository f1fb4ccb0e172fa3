"""The schema of an expression case."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, Reported
from cfcli.inputs.formulas.formula import Formula
from cfcli.inputs.formulas.syntax import Syntax
from cfcli.inputs.formulas.term import Term
from cfcli.inputs.schema import Identifier, Reader, union
from cfcli.inputs.scope import Scope, own_input
from cfcli.inputs.units.quantities import BARE, NONE, TIME, read_unit
from cfcli.inputs.values import Variable
from cfcli.inputs.variables import (
    MAX_FORMULAS,
    ByFormula,
    FormulaText,
    compile_formula,
    define_variables,
)
from cfcli.inputs.yaml.document import Fields
from cfcli.loading.events.arrivals import Arrivals
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.expression.model import AGE, ExpressionModel


def _read_output(raw: Any, scope: Scope) -> Syntax | None:
    """Return an output's formula; or None after an error, so that the others are still checked."""
    if isinstance(raw, Fields):
        return getattr(scope.read(ByFormula, raw, raw.path), "formula", None)
    if raw is None:
        raise Invalid("has no formula", "nothing follows the colon.", "write one, such as R - S.")
    syntax: Syntax | None = scope.read(FormulaText, raw, raw.path)
    return syntax


class LoadPulses(Arrivals):
    """Random events, each of which draws its loads anew."""

    loads: dict[Identifier, Variable]
    """Named values, such as "S: {distribution: ...}". Each is drawn anew for each event."""

    def declare(self, scope: Scope) -> None:
        """Put its loads in scope, so that formulas can name them."""
        for name, load in self.loads.items():
            if name in scope.variables or isinstance(load, Syntax):
                cause, fix = "a variable has the same name.", "rename one of them."
                if isinstance(load, Syntax):
                    cause, fix = "it is a formula.", "put formulas under outputs."
                scope.error((*self.path, "loads", name), "cannot be a load", cause, fix)
        define_variables(
            {k: None if isinstance(v, Syntax) else v for k, v in self.loads.items()}, scope
        )
        scope.used.update(self.loads)


OWN_OUTPUTS = Equation(
    "The case's own formulas",
    "y = g(X, t)",
    """
    Each output y is a formula g of the variables X and the age t. The formulas are listed with the
    inputs, under `outputs`. A limit state is reached once its output has been at or beyond its
    limit.
    """,
)


class Expression(ModelDefinition):
    """Outputs as formulas of the variables, of earlier outputs, and of the age t."""

    stated_as = (OWN_OUTPUTS,)

    model: Literal["expression"]
    outputs: Annotated[
        dict[Identifier, Annotated[Any, Reader(_read_output, union(FormulaText, ByFormula))]],
        EntryCount(least=1, most=MAX_FORMULAS),
    ]
    """Named formulas, such as "margin: R - S"."""
    events: LoadPulses | None = None
    """Loads that come as random events. A limit state on them is reached only at an event."""

    takes_columns = True

    @override
    def build(self, scope: Scope) -> WatchedModel:
        own: dict[str, Formula | Term | None] = {}
        clock = None
        if self.events is not None:
            self.events.declare(scope)
        if scope.ages is not None or self.events is not None:
            clock = (
                ""
                if not self.events and scope.ages and scope.ages.unit.dimension == NONE
                else TIME.unit
            )
            own[AGE] = Term.named(AGE, read_unit(clock) if clock else BARE)
            if AGE in scope.variables:
                cause = 't is the age in a case with "at".'
                scope.error(("variables", AGE), "is a reserved name", cause, "rename it.")
        elif ("at",) in scope.document.values:
            own[AGE] = None  # its ages have an error
        for name, syntax in self.outputs.items():
            formula = None
            try:
                formula = syntax and self._compile(name, syntax, own, scope)
            except Invalid as invalid:
                scope.reject(("outputs", name), invalid)
            except Reported:
                pass
            own.setdefault(name, formula)
        formulas = {name: found for name, found in own.items() if isinstance(found, Formula)}
        scope.broken_outputs.update(self.outputs.keys() - formulas.keys())
        marginals = {name: random.marginal for name, random in scope.random.items()}
        model = ExpressionModel(formulas, marginals, clock, scope.ages.values if scope.ages else ())
        if self.events is not None:
            loads = frozenset([*self.events.loads, *map(own_input, self.events.loads)])
            model.events = self.events.build(loads & marginals.keys(), scope)
            model.loads = loads
        return model

    def _compile(
        self, name: str, syntax: Syntax, own: dict[str, Formula | Term | None], scope: Scope
    ) -> Formula:
        if name in scope.variables or name in own:
            cause = f"{name} is also {'a variable' if name in scope.variables else 'the age'}."
            raise Invalid("has a name that is taken", cause, "rename the output.")
        for used in syntax.names:
            if used in self.outputs and used not in own and used not in scope.variables:
                cause = "an output may use only those above it."
                raise Invalid(f"uses {used} too early", cause, f"define {used} above it.")
        return compile_formula(syntax, scope, own)
