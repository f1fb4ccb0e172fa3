"""Reading law.yaml: a fitted law with its scatter, its uncertainty and the range of its tests."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from typing_extensions import override

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import InputError, Invalid, KeyPath, Reported, choose_from, dotted, quoted
from cfcli.inputs.schema import (
    AnyQuantity,
    Number,
    Range,
    Reader,
    Section,
    Switch,
    Words,
    scalar,
    whole,
)
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, Dimension, Quantity, Unit
from cfcli.inputs.unknowns import read_unknown
from cfcli.inputs.values import Computed, Value
from cfcli.inputs.variables import Variable, define_variables
from cfcli.inputs.yaml.document import Fields
from cfcli.inputs.yaml.text import read_document
from cfcli.materials.parameter_transforms import TRANSFORMS
from cfcli.probability.marginals import Normal
from cfcli.probability.parameter_transforms import ParameterTransform, values_at
from cfcli.probability.posterior_approximation import PosteriorApproximation

LAW_FORMAT = 1
BY_LEVEL = "by_level"  # the `log_std` of a table whose levels each have a scatter of their own
# A load this close to the end of the tests, as a share of it, is that end as the user rounded it.
_SAME_AS_TESTED = 1e-6

# The type of a field that is kept as raw YAML, to be read once more is known.
Unread = Annotated[Any, Reader(lambda raw, _: raw, {})]


def _read_transform(raw: Any, _: Scope) -> ParameterTransform:
    if (name := scalar(raw, "a name")) not in TRANSFORMS:
        cause = f"the choices are {', '.join(TRANSFORMS)}."
        raise Invalid(f"cannot be {quoted(name)}", cause, choose_from(name, TRANSFORMS))
    return TRANSFORMS[name]


class StoredParameter(Section):
    """One fitted constant: its path in the file, its best value and its coordinate's transform."""

    name: Words
    estimate: AnyQuantity
    scale: Annotated[ParameterTransform, Reader(_read_transform, {"enum": list(TRANSFORMS)})]


class StoredUncertainty(Section):
    """The arrays of a `PosteriorApproximation`."""

    centre: list[Number]
    root: list[list[Number]]
    slopes: list[Number]
    skews: list[Number]
    widening: list[list[Number]]
    leaning: list[list[Number]]


class LawFile(Section):
    """The content of a law.yaml. Its `law` has `fit` in place of each of the `parameters`."""

    law_format: Annotated[int, whole(1, LAW_FORMAT)]
    """The version of the format of a fitted law."""
    source: Words | None = None
    response: Literal["creep_life", "fatigue_life", "creep_strain", "fatigue_growth"]
    law: Unread
    variables: dict[str, Unread] | None = None
    elastic_modulus: Unread = None
    log_std: Unread = None
    std: Unread = None
    parameters: Annotated[list[StoredParameter], Field(min_length=1)]
    uncertainty: StoredUncertainty
    range: dict[str, Annotated[list[AnyQuantity], Field(min_length=2, max_length=2)]]
    # The loads beyond which the curve would give more life at more load.
    turns_below: AnyQuantity | None = None
    turns_above: AnyQuantity | None = None
    doubt: Words | None = None  # why the fit should not be trusted
    checksums: Words | None = None  # of some of its tests, so that they are not counted twice

    @override
    def check(self) -> None:
        size, stored = len(self.parameters), self.uncertainty
        constants, links = len(stored.root), [*stored.widening, *stored.leaning]
        transforms = self.transforms
        if (
            {len(stored.centre), constants + len(stored.slopes)} != {size}
            or {*map(len, stored.root), len(stored.widening), len(stored.leaning)} != {constants}
            or {*map(len, [stored.slopes, stored.skews, *links])} != {size - constants}
            or any(each.partner and each.partner not in transforms for each in transforms)
        ):
            cause = "it does not match the parameters."
            raise Invalid("is damaged", cause, "run the fit again.", below=("uncertainty",))

    @property
    def transforms(self) -> list[ParameterTransform]:
        """The transform of each parameter."""
        return [parameter.scale for parameter in self.parameters]

    @property
    def posterior(self) -> PosteriorApproximation:
        """The joint uncertainty of the parameters' coordinates."""
        arrays = {key: np.array(values, float) for key, values in self.uncertainty}
        constants, scatters = len(arrays["root"]), len(arrays["slopes"])
        for key, width in (("root", constants), ("widening", scatters), ("leaning", scatters)):
            arrays[key] = arrays[key].reshape(constants, width)
        return PosteriorApproximation(**arrays)


def beyond_tests(used: Callable[[Inputs], Real], end: Quantity, sign: int, x: Inputs) -> Real:
    """Return a value that is positive where `used` is above the end (sign 1) or below it (−1)."""
    return sign * (used(x) / end.value - 1) - _SAME_AS_TESTED


class Include(Section):
    """A law that a calibration has fitted."""

    include: Words
    """The law.yaml of a fit, relative to the case file."""
    parameter_uncertainty: Switch = True
    """Whether the fitted constants are uncertain, or are taken at their estimates."""
    scatter: Switch = True
    """Whether parts scatter about the fitted curve as the tests did."""


def read_law_file(name: str, scope: Scope) -> tuple[LawFile, Scope]:
    """Return the law file that a case names, and a scope for it whose errors go to the case."""
    path, _ = scope.find_file(name)
    try:
        document = read_document(path)
    except InputError as error:
        scope.document.diagnostics += error.diagnostics
        raise Reported from None
    if not isinstance(document.root, Fields) or "law_format" not in document.root:
        fix = "name the law.yaml in the results of a calibration."
        raise Invalid("is not a fitted law", f"{quoted(path.name)} has no law_format.", fix)
    scope.document.diagnostics += document.diagnostics
    document.diagnostics = scope.document.diagnostics
    inner = Scope(document, files=scope.files, temperatures=scope.temperatures)
    if (stored := inner.read(LawFile, document.root, ())) is None:
        raise Reported
    return stored, inner


@dataclass(frozen=True, eq=False)
class IncludedLaw:
    """A law file that a case includes. Its constants are functions of that case's random inputs."""

    file: LawFile
    scope: Scope  # of the file
    values: Mapping[str, Callable[[Inputs], Real]]  # of each parameter, by its name
    scatter_normal: Callable[[Inputs], Real]  # the standard normal of a part's scatter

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

        def value(index: int, parameter: StoredParameter) -> Callable[[Inputs], Real]:
            def at(x: Inputs) -> Real:
                if not names:
                    return np.float64(parameter.estimate.value)
                return values_at(transforms, posterior.at([x[name] for name in names]))[index]

            return at

        values = {each.name: value(i, each) for i, each in enumerate(stored.parameters)}
        if stored.doubt:
            scope.doubt(
                NoteCode.DOUBTFUL_FIT,
                section.path,
                "is a doubtful fit",
                f"{stored.doubt}.",
                "improve the fit.",
            )
        included = cls(stored, inner, values, lambda x: x[scatter[0]] if scatter else 0.0)
        inner.placeholder = included._constant
        entries = (stored.variables or {}).items()
        define_variables(
            {name: inner.read(Variable, raw, ("variables", name)) for name, raw in entries}, inner
        )
        return included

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
