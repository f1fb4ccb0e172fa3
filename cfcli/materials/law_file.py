"""law.yaml: a fitted law with its scatter, its uncertainty and the range of its data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import InputError, Invalid, KeyPath, Reported, dotted, quoted
from cfcli.inputs.schema import AnyQuantity, Number, Range, Reader, Section, Switch, Words, whole
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE, Dimension, Unit
from cfcli.inputs.unknowns import read_unknown
from cfcli.inputs.values import Computed, Value
from cfcli.inputs.variables import Variable, define_variables
from cfcli.inputs.yaml.document import Fields
from cfcli.inputs.yaml.text import read_document
from cfcli.probability.marginals import Normal
from cfcli.probability.posterior_approximation import (
    ParameterTransform,
    PosteriorApproximation,
    values_at,
)

LAW_FORMAT = 1

Unread = Annotated[Any, Reader(lambda raw, _: raw, {})]


class StoredParameter(Section):
    name: Words
    estimate: AnyQuantity
    scale: ParameterTransform


class StoredBelief(Section):
    centre: list[Number]
    root: list[list[Number]]
    slopes: list[Number]
    skews: list[Number]
    widening: list[list[Number]]
    leaning: list[list[Number]]


class LawFile(Section):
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
    uncertainty: StoredBelief
    range: dict[str, Annotated[list[AnyQuantity], Field(min_length=2, max_length=2)]]
    turns_below: AnyQuantity | None = None
    turns_above: AnyQuantity | None = None
    doubt: Words | None = None
    checksums: Words | None = None

    def check(self) -> None:
        size, stored = len(self.parameters), self.uncertainty
        own, links, transforms = (
            len(stored.root),
            [*stored.widening, *stored.leaning],
            {p.scale for p in self.parameters},
        )
        if (
            {len(stored.centre), own + len(stored.slopes)} != {size}
            or {*map(len, stored.root), len(stored.widening), len(stored.leaning)} != {own}
            or {*map(len, [stored.slopes, stored.skews, *links])} != {size - own}
            or ("intercept" in transforms and "slope" not in transforms)
        ):
            cause = "it does not match the parameters."
            raise Invalid("is damaged", cause, "run the fit again.", below=("uncertainty",))

    @property
    def belief(self) -> PosteriorApproximation:
        arrays = {key: np.array(values, float) for key, values in self.uncertainty}
        own, scatters = len(arrays["root"]), len(arrays["slopes"])
        for key, width in (("root", own), ("widening", scatters), ("leaning", scatters)):
            arrays[key] = arrays[key].reshape(own, width)
        return PosteriorApproximation(**arrays)


class Include(Section):
    include: Words
    """The law.yaml of a fit, relative to the case file."""
    parameter_uncertainty: Switch = True
    """Whether the fitted constants are uncertain, or are taken at their estimates."""
    scatter: Switch = True
    """Whether parts scatter about the fitted curve as the tests did."""


def read_law_file(name: str, scope: Scope) -> tuple[LawFile, Scope]:
    """With the scope of that file, whose errors go to the case's."""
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
class Included:
    """A law file in a case. Its constants are functions of standard normals of that case."""

    file: LawFile
    scope: Scope  # of the file
    values: Mapping[str, Callable[[Inputs], Real]]
    normal: Callable[[Inputs], Real]  # of the scatter

    @classmethod
    def into(cls, section: Include, response: str, scope: Scope) -> Included:
        try:
            stored, inner = read_law_file(section.include, scope)
            if stored.response != response:
                cause = f"it is a fit of {stored.response}, and this is {response}."
                raise Invalid("is another kind of law", cause, "include it there.")
        except Invalid as invalid:
            invalid.below = ("include",)
            raise
        prefix, belief = dotted(section.path), stored.belief
        names = [
            f"{prefix}.fit{i + 1}" for i in range(len(stored.parameters))
        ] * section.parameter_uncertainty
        scatter = [f"{prefix}.scatter"] * section.scatter
        standard = Normal(0.0, 1.0)
        scope.random |= dict.fromkeys(names, RandomQuantity(standard, BARE, is_epistemic=True))
        scope.random |= dict.fromkeys(scatter, RandomQuantity(standard, BARE))

        def value(index: int, parameter: StoredParameter) -> Callable[[Inputs], Real]:
            def at(x: Inputs) -> Real:
                if not names:
                    return np.float64(parameter.estimate.value)
                transforms = [each.scale for each in stored.parameters]
                return values_at(transforms, belief.at([x[name] for name in names]))[index]

            return at

        values = {each.name: value(i, each) for i, each in enumerate(stored.parameters)}
        if stored.doubt:
            scope.doubt(section.path, "is a doubtful fit", f"{stored.doubt}.", "improve the fit.")
        included = cls(stored, inner, values, lambda x: x[scatter[0]] if scatter else 0.0)
        inner.placeholder = included._constant
        entries = (stored.variables or {}).items()
        define_variables(
            {name: inner.read(Variable, raw, ("variables", name)) for name, raw in entries}, inner
        )
        return included

    def _constant(self, raw: Any, dimension: Dimension | None, within: Range) -> tuple[Value, Unit]:
        if (name := dotted(raw.path)) not in self.values:
            raise Invalid(
                "has no estimate", "it is not among the parameters.", "run the fit again."
            )
        unit = read_unknown(raw, dimension, within, self.scope).unit
        return Computed(self.values[name], raw.path), unit

    def read(self, kind: Any, key: str) -> Any:
        path: KeyPath = (key,)
        if (found := self.scope.read(kind, getattr(self.file, key), path)) is None:
            raise Reported
        return found
