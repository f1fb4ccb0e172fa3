"""A law file within a case: the random inputs that it adds, and the heat that it is for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import (
    Invalid,
    KeyPath,
    Reported,
    dotted,
    listed,
    quoted,
)
from cfcli.inputs.schema import (
    POSITIVE,
    Range,
    Section,
    Switch,
    Words,
)
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, Dimension, Quantity, Unit
from cfcli.inputs.unknowns import read_unknown
from cfcli.inputs.values import Computed, Value, Variable, value
from cfcli.inputs.variables import define_variables
from cfcli.materials.heat_scatter import HeatScatter, heat_normal
from cfcli.materials.law_file import LawFile, StoredParameter, read_law_file
from cfcli.materials.supplied import supply_from_law_file
from cfcli.probability.marginals import Normal
from cfcli.probability.parameter_transforms import values_at
from cfcli.probability.posterior_approximation import PosteriorApproximation
from cfcli.quick_dataclass import dataclass

# A load this close to the end of the tests, as a share of it, is that end as the user rounded it.
_SAME_AS_TESTED = 1e-6


def beyond_tests(used: Callable[[Inputs], Real], end: Quantity, sign: int, x: Inputs) -> Real:
    """Return a value that is positive where `used` is above the end (sign 1) or below it (−1)."""
    return sign * (used(x) / end.value - 1) - _SAME_AS_TESTED


FITTED_SCATTER = Equation(
    "The scatter and the uncertainty of a fitted law",
    "ln L = ln L_50(θ) + s z",
    """
    L is the part's life or rate, and L_50 that of the law with the fitted constants θ. These have
    the joint distribution that the fit found, unless `parameter_uncertainty` is false. s is the
    fitted `log_std`, and z is a standard normal, or 0 if `scatter` is false. A fit with `std` has L
    = L_50(θ) + s z instead.
    """,
)


class Include(Section):
    """A law that a calibration has fitted."""

    include: Words
    """The law.yaml of a fit, relative to the case file."""
    parameter_uncertainty: Switch = True
    """Whether the fitted constants are uncertain, or are taken at their estimates."""
    scatter: Switch = True
    """Whether parts scatter about the fitted curve as the tests did."""
    heat: Words | None = None
    """The part's heat, as the tests name it. Without it, the heat is unknown."""

    def has_random_heat(self, *, is_known: bool) -> bool:
        """Return whether the offset of the part's heat is random.

        It is a part of the scatter; and for a known heat, also of the uncertainty of its curve.
        """
        return self.scatter or (is_known and self.parameter_uncertainty)


@dataclass(eq=False)
class UncertainParameters:
    """The parameters of a fitted law, as functions of some standard normal inputs of a case."""

    names: list[str]  # of those inputs
    posterior: PosteriorApproximation  # Tests in the case may replace it while the case is read.

    def coordinates(self, x: Inputs) -> list[Real]:
        """Return the coordinate of each parameter."""
        return self.posterior.at([x[name] for name in self.names])


@dataclass(frozen=True, eq=False)
class IncludedLaw:
    """A law file that a case includes. Its constants are functions of that case's random inputs."""

    file: LawFile
    scope: Scope  # of the file
    values: Mapping[str, Callable[[Inputs], Real]]  # of each parameter, by its name
    scatter_normal: Callable[[Inputs], Real]  # the standard normal of a part's scatter
    uncertain: UncertainParameters | None  # None if the parameters are certain

    @classmethod
    def into(cls, section: Include, response: str, scope: Scope) -> IncludedLaw:
        """Read a fit of this response, and add its standard normal inputs to the case.

        There is one for each uncertain parameter, named fit1, fit2 and so on, and one named
        scatter.
        """
        try:
            stored, inner = read_law_file(section.include, scope)
            if stored.response != response:
                cause = f"it is a fit of {stored.response}, and this is {response}."
                raise Invalid("is another kind of law", cause, "include it there.")
        except Invalid as invalid:
            invalid.below = ("include",)
            raise
        prefix, posterior, transforms = dotted(section.path), stored.posterior, stored.transforms
        uncertain = len(stored.parameters) if section.parameter_uncertainty else 0
        names = [f"{prefix}.fit{i + 1}" for i in range(uncertain)]
        scatter = [f"{prefix}.scatter"] * section.scatter
        standard = Normal(0.0, 1.0)
        scope.random |= dict.fromkeys(names, RandomQuantity(standard, BARE, is_epistemic=True))
        scope.random |= dict.fromkeys(scatter, RandomQuantity(standard, BARE))

        parameters = UncertainParameters(names, posterior)

        def value_of(index: int, parameter: StoredParameter) -> Callable[[Inputs], Real]:
            def at(x: Inputs) -> Real:
                if not names:
                    return np.float64(parameter.estimate.value)
                return values_at(transforms, parameters.coordinates(x))[index]

            return at

        values = {each.name: value_of(i, each) for i, each in enumerate(stored.parameters)}
        if stored.doubt:
            scope.doubt(
                NoteCode.DOUBTFUL_FIT,
                section.path,
                "is a doubtful fit",
                f"{stored.doubt}.",
                "improve the fit.",
            )
        if stored.remark:
            text = f"{prefix} is one of several fits, and {stored.remark}"
            scope.remark(NoteCode.CONSTANTS_TAKEN_AS_VALID, text, section.path)
        supply_from_law_file(section.include, stored, section.path, scope.basis)
        section.state_defaults(scope.basis, "parameter_uncertainty", "scatter")
        included = cls(
            stored,
            inner,
            values,
            lambda x: x[scatter[0]] if scatter else 0.0,
            parameters if names else None,
        )
        inner.placeholder = included._constant
        entries = (stored.variables or {}).items()
        define_variables(
            {name: inner.read(Variable, raw, ("variables", name)) for name, raw in entries}, inner
        )
        return included

    def heat_scatter(
        self, section: Include, scope: Scope, *, is_tested: bool = False
    ) -> HeatScatter | None:
        """Return the scatter of the heat that the section names, or of an unknown heat.

        It is None if the fit had no heats. `is_tested` says that the case has tests of its own
        heat, so that any name is of a heat among those.
        """
        heats = {heat.name: heat for heat in self.file.heats}
        if section.heat is not None and (section.heat in heats) == is_tested:
            raise _wrong_heat(section.heat, list(heats))
        if not heats:
            return None
        within, between = (
            self.read(Annotated[Value, value(within=POSITIVE)], key)
            for key in ("log_std", "heat_log_std")
        )
        is_known = is_tested or section.heat is not None
        is_random = section.has_random_heat(is_known=is_known)
        normal = heat_normal(section.path, scope, is_random=is_random)
        unknown = HeatScatter(within.at, between.at, normal)
        if (heat := heats.get(section.heat or "")) is None:
            if not is_known:
                text = f"{dotted(section.path)} is for an unknown heat, like those of its tests"
                scope.remark(NoteCode.INPUT_TAKEN_AS, text, section.path)
            return unknown
        text = (
            f"{dotted(section.path)} is for a part of heat {quoted(heat.name)}, and not for an "
            "unknown heat, so it rests on the tests of that heat"
        )
        fix = "Check the heat against the part's certificate, or remove heat."
        scope.remark(NoteCode.INPUT_TAKEN_AS, text, (*section.path, "heat"), fix)
        if heat.warning:
            fix = "run the fit again, with longer tests of that heat if it is still doubtful."
            scope.doubt(
                NoteCode.DOUBTFUL_FIT,
                (*section.path, "heat"),
                "is doubtful",
                f"{heat.warning}.",
                fix,
            )
        evidence = heat.evidence(float(within.at(scope.medians)), float(between.at(scope.medians)))
        if (uncertain := self.uncertain) is None:
            moves = [each.residual_at_estimates - each.residual for each in heat.residuals]
            return replace(unknown, evidence=evidence.moved(*moves))
        centre = np.array(self.file.uncertainty.centre)

        def changes(x: Inputs) -> list[Real]:
            coordinates = uncertain.coordinates(x)
            return [each.change(coordinates, centre) for each in heat.residuals]

        return replace(unknown, evidence=evidence, changes=changes)

    def _constant(self, raw: Any, dimension: Dimension | None, within: Range) -> tuple[Value, Unit]:
        """Return the value and the unit of a constant that the file marks as `fit`."""
        if (name := dotted(raw.path)) not in self.values:
            raise Invalid(
                "has no estimate", "it is not among the parameters.", "run the fit again."
            )
        unit = read_unknown(raw, dimension, within, self.scope).unit
        return Computed(self.values[name], raw.path), unit

    def read(self, kind: Any, key: str) -> Any:
        """Return the file's entry for this key, read as that type, or raise `Reported`."""
        path: KeyPath = (key,)
        if (found := self.scope.read(kind, getattr(self.file, key), path)) is None:
            raise Reported
        return found


def _wrong_heat(name: str, heats: list[str]) -> Invalid:
    """Return the error about a heat that the fit lacks, or that it has besides the case's tests."""
    if name in heats:
        cause = "the fit already has tests of that heat, and new ones cannot be added to them here."
        fix = "add the new tests to the fit, or remove heat_tests."
    elif heats:
        cause = f"the heats of the fit are {listed(heats, 'and')}."
        fix = "name one of them; or remove heat, for an unknown heat; or give its heat_tests."
    else:
        cause, fix = "the fit has no heats.", "give its tests a column heat, or remove this key."
    return Invalid(f"cannot be {quoted(name)}", cause, fix, below=("heat",))
