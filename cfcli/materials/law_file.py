"""Reading law.yaml: a fitted law with its scatter, its uncertainty and the range of its tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from typing_extensions import override

from cfcli.graph.arrays import Array, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import (
    InputError,
    Invalid,
    Reported,
    choose_from,
    quoted,
)
from cfcli.inputs.schema import (
    NOT_NEGATIVE,
    AnyQuantity,
    Number,
    Reader,
    Section,
    Words,
    fixed,
    scalar,
    whole,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.yaml.document import Fields
from cfcli.inputs.yaml.text import read_document
from cfcli.materials.parameter_transforms import TRANSFORMS
from cfcli.probability.censored_heat import CensoredEvidence, Evidence
from cfcli.probability.heats import SHAPE_TERMS, HeatEvidence
from cfcli.probability.parameter_transforms import ParameterTransform
from cfcli.probability.posterior_approximation import PosteriorApproximation

# The second format adds heats, the settings of a transform, and a remark. A file that has none of
# them is still written in the first, so that earlier releases can read it.
FIRST_LAW_FORMAT, LAW_FORMAT = 1, 2
BY_LEVEL = "by_level"  # the `log_std` of a table whose levels each have a scatter of their own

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
    settings: list[Number] = []  # noqa: RUF012

    @override
    def check(self) -> None:
        if len(self.settings) != len(self.scale.settings):
            cause = "it does not match the scale."
            raise Invalid("is damaged", cause, "run the fit again.", below=("settings",))

    @property
    def transform(self) -> ParameterTransform:
        """The transform with its settings."""
        return type(self.scale)(*self.settings)


class StoredResidual(Section):
    """A mean of the residuals of some tests, as a linear function of the coordinates."""

    residual: Number  # at the centre of the uncertainty
    residual_at_estimates: Number
    slopes: list[Number]  # by the coordinate of each constant

    def change(self, coordinates: Sequence[Real] | Array, centre: Array) -> Real:
        """Return how far the residual moves as the coordinates move from their centre."""
        moves = zip(self.slopes, coordinates, centre, strict=False)
        return sum(slope * (coordinate - middle) for slope, coordinate, middle in moves)


class StoredRunouts(StoredResidual):
    """The run-outs of one heat, as the `bound` and the `gaps` of a `CensoredEvidence`."""

    gaps: Annotated[list[Number], EntryCount(least=1)]


class StoredHeat(StoredResidual):
    """One heat of a fit: the count and the mean residual of its failures, and its run-outs."""

    name: Words
    count: Annotated[float, fixed(within=NOT_NEGATIVE)]
    runouts: StoredRunouts | None = None
    # A file with this has merged the run-outs into the failures, at one set of parameters.
    shape: list[Number] = []  # noqa: RUF012
    doubt: Words | None = None  # why this heat, as it is stored, should not be trusted

    @property
    def residuals(self) -> list[StoredResidual]:
        """Those whose changes the evidence takes."""
        return [self, self.runouts] if self.runouts else [self]

    @property
    def warning(self) -> str:
        """Why the offset of this heat should not be trusted; or no text."""
        merged = "its run-outs are stored without their dependence on the constants and scatters"
        return self.doubt or (merged if self.shape else "")

    def evidence(self, within: float, between: float) -> Evidence:
        """Return what its tests show at the centre of the uncertainty, given typical scatters."""
        if self.runouts is None:
            return HeatEvidence(self.count, self.residual, tuple(self.shape))
        bound, gaps = self.runouts.residual, tuple(self.runouts.gaps)
        return CensoredEvidence(self.count, self.residual, bound, gaps, (within, between))


class StoredUncertainty(Section):
    """The arrays of a `PosteriorApproximation`."""

    centre: list[Number]
    root: list[list[Number]]
    slopes: list[Number]
    skews: list[Number]
    widening: list[list[Number]]
    leaning: list[list[Number]]
    axes: list[list[Number]] | None = None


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
    heat_log_std: Unread = None
    std: Unread = None
    parameters: Annotated[list[StoredParameter], EntryCount(least=1)]
    uncertainty: StoredUncertainty
    # Of each condition of the tests. That of a rupture law also has their `life`, unless it is old.
    range: dict[str, Annotated[list[AnyQuantity], EntryCount(least=2, most=2)]]
    # The loads beyond which the curve would give more life at more load.
    turns_below: AnyQuantity | None = None
    turns_above: AnyQuantity | None = None
    doubt: Words | None = None  # why the fit should not be trusted
    checksums: Words | None = None  # of some of its tests, so that they are not counted twice
    heats: list[StoredHeat] = []  # noqa: RUF012
    remark: Words | None = None  # what an assessment should know, although it casts no doubt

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
            or (stored.axes and {len(stored.axes), *map(len, stored.axes)} != {constants})
            or bool(self.heats) != (self.heat_log_std is not None)
            or any(len(each.slopes) != constants for heat in self.heats for each in heat.residuals)
            or any(len(heat.shape) not in (0, SHAPE_TERMS) for heat in self.heats)
        ):
            cause = "it does not match the parameters."
            raise Invalid("is damaged", cause, "run the fit again.", below=("uncertainty",))

    @property
    def transforms(self) -> list[ParameterTransform]:
        """The transform of each parameter."""
        return [parameter.transform for parameter in self.parameters]

    @property
    def posterior(self) -> PosteriorApproximation:
        """The joint uncertainty of the parameters' coordinates."""
        arrays = {
            key: np.array(values, float) for key, values in self.uncertainty if values is not None
        }
        constants, scatters = len(arrays["root"]), len(arrays["slopes"])
        for key, width in (("root", constants), ("widening", scatters), ("leaning", scatters)):
            arrays[key] = arrays[key].reshape(constants, width)
        return PosteriorApproximation(**arrays)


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
