"""Every model and method. A new one is registered here and nowhere else."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from cfcli.inputs.ages import At
from cfcli.inputs.correlations import Correlation
from cfcli.inputs.declaration import combined
from cfcli.inputs.schema import (
    Identifier,
    Reader,
    Section,
    Words,
    named,
    read_choice,
    union,
    whole,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.values import Variable
from cfcli.inputs.yaml.source_schema import with_sources
from cfcli.models.definition import ModelDefinition
from cfcli.models.limit_state_schema import LimitStateDefinition
from cfcli.solvers.method import Method
from cfcli.study.acceptance import WarningCode, WrittenAcceptance
from cfcli.study.authorship import FreeText
from cfcli.study.noise_criterion import FIRST_PASSAGE, NoiseCriterion, as_written

if TYPE_CHECKING:
    from cfcli.inputs.external.schema import External
    from cfcli.models.inspections.schema import MaintenanceSection, WrittenEntries, WrittenEntry
    from cfcli.models.locations.schema import Locations

CASE_FORMAT = 1

# Each names a package of cfcli.models, and the class in its definition.py. Only a model that is
# used is imported.
MODELS = {
    "damage_summation": "DamageSummation",
    "expression": "Expression",
    "crack_growth": "CrackGrowth",
    "ductile_damage": "DuctileDamage",
    "creep_damage": "CreepDamage",
    "fatigue_damage": "FatigueDamage",
    "corroding_shell": "CorrodingShell",
    "metal_loss": "MetalLoss",
    "zhurkov": "ZhurkovLife",
    "calibration": "Calibration",
}

# Each names a module of cfcli.solvers.methods, and the class in it. These too are imported on use.
METHODS = {
    "auto": "Auto",
    "deterministic": "Deterministic",
    "integration": "Integration",
    "monte_carlo": "MonteCarlo",
    "importance_sampling": "ImportanceSampling",
    "subset": "Subset",
    "surrogate": "Surrogate",
    "fosm": "Fosm",
    "form": "Form",
    "sorm": "Sorm",
    "sde": "Sde",
    "sobol": "Sobol",
    "inspection_plan": "InspectionPlan",
    "maximum_likelihood": "MaximumLikelihood",
    "mcmc": "Mcmc",
}


def method_of(name: str) -> type[Method]:
    """Import a method, and return its class."""
    method: type[Method] = getattr(import_module(f"cfcli.solvers.methods.{name}"), METHODS[name])
    return method


@cache
def written_method(name: str) -> type[Method]:
    """Return the keys of an analysis by this method, as one section."""
    return as_written(method_of(name))


class Analysis(NamedTuple):
    """An entry of a case's `analyses`."""

    method: Method
    noise: NoiseCriterion = FIRST_PASSAGE


def default_analyses(*, is_fitted: bool) -> dict[str, Analysis]:
    """Return the analyses of a case that names none."""
    name, method = ("best", "maximum_likelihood") if is_fitted else ("auto", "auto")
    return {name: Analysis(method_of(method).model_construct(method=method))}


def _read_analysis(raw: Any, scope: Scope) -> Analysis:
    """Check all the keys together, and then give the method only its own."""
    name = read_choice(raw, "method", {name: name for name in METHODS})
    written = written_method(name).model_validate(raw, context=scope)
    given = {key: getattr(written, key) for key in written.model_fields_set}
    noise = {key: given.pop(key) for key in NoiseCriterion.model_fields if key in given}
    method = method_of(name).standing_for(written.path, **given)
    return Analysis(method, NoiseCriterion.standing_for(written.path, **noise))


WrittenAnalysis = Annotated[
    Any, Reader(_read_analysis, lambda: union(*map(written_method, METHODS)))
]

AnalysisName = Annotated[
    str,
    named(
        r"(?!(?i:result\.json|report\.html|con|prn|aux|nul|com\d|lpt\d)$)\w(?:[\w .+-]*[\w+-])?",
        "it becomes a folder's name, so it takes letters, digits, spaces and _ . + -, starts "
        "with a letter or digit, is not reserved",
    ),
]
Format = Annotated[int, whole(1, 10**9)]


class CommonKeys(Section):
    """The keys that every model's case has."""

    format: Format
    """The version of the case format, which is 1."""
    title: Words | None = None
    """Free text."""
    author: FreeText | None = None
    """Who made the assessment. The report shows it under the title."""
    reference: FreeText | None = None
    """The number or name under which the assessment is filed, such as a work order."""
    notes: FreeText | None = None
    """What a reviewer should know, on any number of lines. The report shows it under the title."""
    variables: dict[Identifier, Variable] | None = None
    """Named values. One name used in two places is one random variable."""
    correlations: list[Correlation] | None = None
    """Correlations between random inputs. A pair that is not listed has none."""
    epistemic: list[Words] | None = None
    """The random inputs that stand for a lack of knowledge, and not for scatter between parts. An
    analysis's `bands` show how far its answer depends on them."""
    external: External | None = None
    """A program of the user's, such as a finite element solver. Its outputs become variables."""
    limit_states: dict[Words, LimitStateDefinition] | None = None
    """Ways to fail besides the model's own, such as "thin: {output: wall, below: 7 mm}"."""
    locations: Locations | None = None
    """The part's critical locations, if it has several."""
    inspections: WrittenEntries | WrittenEntry | None = None
    """The findings of past inspections. Every result of the case takes them into account."""
    maintenance: MaintenanceSection | None = None
    """Planned inspections, and what is done with a part in which they find a flaw."""
    at: At | None = None
    """The ages at which to answer: a list, or {start, stop, points, spacing}."""
    analyses: dict[AnalysisName, WrittenAnalysis] | None = None
    """What to compute, in order, such as "exact: {method: integration}". The default is auto."""
    accept: dict[WarningCode, WrittenAcceptance] | None = None
    """Warnings that you have judged, each as "code: reason". No number or status changes."""
    sweep: dict[str, list[Any]] | None = None
    """Inputs to vary, such as "variables.wall.mean: [8 mm, 9 mm]". Every combination is run."""


def _package_of(model: str) -> str:
    """Return the package of a model. Calibration stands above the models, whose laws it fits."""
    return "cfcli.calibration" if model == "calibration" else f"cfcli.models.{model}"


def definition_of(model: str) -> type[ModelDefinition]:
    """Import a model, and return the class that reads its part of a case."""
    module = import_module(f"{_package_of(model)}.definition")
    definition: type[ModelDefinition] = getattr(module, MODELS[model])
    return definition


@cache
def whole_case(model: str) -> type[Section]:
    """Return the schema of a complete case of one model."""
    definition = definition_of(model)
    name = f"{definition.__name__}Case"
    case: type[Section] = combined(name, definition.__doc__, definition, CommonKeys)
    return case


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a case of any model."""
    from cfcli.inputs.json_schema import json_schema_of

    schema = json_schema_of(union(*map(whole_case, MODELS)))
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **with_sources(schema),
        "title": "cfcli case",
    }


def starter(model: str) -> str:
    """Return the text of the commented case that `cfcli new` prints for a model."""
    from importlib.resources import files

    return files(_package_of(model)).joinpath("starter.yaml").read_text(encoding="utf-8")
