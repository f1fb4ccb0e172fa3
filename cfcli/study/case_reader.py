"""Read a case file into a checked Case.

The sections are read one by one, so that a mistake in one does not hide those in the others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from cfcli.core.external import Coupling, NotYetKnown, Response
from cfcli.core.model import Caveat, MultiLocationModel
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.inputs.ages import At, all_of, check_clock
from cfcli.inputs.correlations import joint_distribution
from cfcli.inputs.epistemic import epistemic_inputs
from cfcli.inputs.errors import InputError, Invalid, Span, dotted, in_file_order
from cfcli.inputs.formulas.temperature_inference import (
    TemperatureInference,
    with_temperatures_inferred,
)
from cfcli.inputs.schema import Range, Words, known_fields, read_choice
from cfcli.inputs.scope import Ages, Scope
from cfcli.inputs.temperatures import settle_temperatures
from cfcli.inputs.units.quantities import BARE, NONE, TIME, Dimension, Unit, read_unit
from cfcli.inputs.unknowns import read_unknown
from cfcli.inputs.values import Random, Value
from cfcli.inputs.yaml.document import Document, Fields
from cfcli.models.definition import ModelDefinition
from cfcli.models.limit_state_schema import build_limit_states
from cfcli.models.limit_states import whole_part
from cfcli.models.sections import (
    read_definition,
    read_limit_states,
    read_named,
    read_optional,
    read_variables,
)
from cfcli.probability.space import RandomSpace
from cfcli.solvers.method import Method
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.acceptance import read_acceptances, reason_for
from cfcli.study.authorship import AUTHORSHIP_KEYS, read_authorship
from cfcli.study.case import Case, CoupledProgram, Job
from cfcli.study.caveats.case_caveats import weigh_range_checks
from cfcli.study.inspections import InspectionSections
from cfcli.study.key_places import where_it_belongs
from cfcli.study.pairing import check_pairing
from cfcli.study.registry import (
    CASE_FORMAT,
    MODELS,
    Analysis,
    AnalysisName,
    Format,
    WrittenAnalysis,
    default_analyses,
    definition_of,
    whole_case,
)

# These keys count as absent if nothing follows them, as when all their entries are commented out.
_MAY_BE_EMPTY = (
    *("title", *AUTHORSHIP_KEYS, "variables", "correlations", "epistemic", "limit_states"),
    *("inspections", "analyses", "accept", "sweep"),
)


def read_case(document: Document, stem: str, response: Response | None = None) -> Case:
    """Read and check the case of this name. Raises InputError, with all errors that it finds.

    The response gives the outputs of any external program. Without one, a model that needs their
    values is left unbuilt.
    """
    earlier = len(document.diagnostics)

    def read(temperatures: TemperatureInference) -> Case:
        del document.diagnostics[earlier:]  # those of a pass that took a difference wrongly
        scope = Scope(document, temperatures=temperatures, coupling=Coupling(response))
        return _read_case(scope, stem)

    return with_temperatures_inferred(read)


def _read_case(scope: Scope, stem: str) -> Case:
    document = scope.document
    root = _root(document)
    _check_format(root, scope)
    model_name = _check_keys(root, scope)
    title = read_optional(Words, root, "title", scope)
    authorship = read_authorship(root, scope)
    kind = None if model_name is None else definition_of(model_name)
    is_fitted = kind is not None and kind.is_fitted
    scope.placeholder = partial(_to_fit, scope) if is_fitted else None
    external = read_variables(root, scope)
    program = None if external is None else external.program(scope)
    if is_fitted and external is not None:
        cause = "a calibration fits a law to tests, and calls no program."
        scope.error(external.path, "does not apply", cause, "remove it.")
    acceptances = read_acceptances(root, scope)
    shared: Ages | None = read_optional(At, root, "at", scope)
    analyses = _read_analyses(root, scope, is_fitted=is_fitted)
    try:
        problem, jobs, caveats = _assessment(kind, analyses, shared, scope)
    except NotYetKnown:
        settle_temperatures(scope)
        from cfcli.study.external.reading import unbuilt_problem

        problem, caveats = unbuilt_problem(root, scope), []
        jobs = {name: _unbuilt_job(each, shared, problem) for name, each in analyses.items()}
        scope.used.update(scope.variables)
    if document.error_count:
        raise InputError(document.diagnostics)
    coupled = None
    if external is not None and program is not None:
        from cfcli.study.external.reading import check_use

        check_use(external, scope)
        from cfcli.study.external.reading import inputs_of_program

        coupled = CoupledProgram(
            program=program,
            inputs=inputs_of_program(external, root, scope),
            coupling=scope.coupling,
            read_with=partial(_read_again, document, stem),
            needs_outputs=scope.coupling.was_asked,
        )
    for name in scope.variables.keys() - scope.used:
        cause, fix = "it has no effect on the results.", "use it as an input's value, or remove it."
        scope.warn(NoteCode.INPUT_HAS_NO_EFFECT, ("variables", name), "is never used", cause, fix)
    caveats += [Caveat(0.0, remark) for remark in dict.fromkeys(scope.remarks)]
    return Case(
        name=stem,
        title=title,
        authorship=authorship,
        model=str(model_name),
        sha256=document.sha256,
        files=scope.files,
        problem=problem,
        jobs=jobs,
        basis=scope.basis,
        caveats=sorted(caveats, key=lambda caveat: (-caveat.chance, caveat.note.text)),
        warnings=in_file_order(
            d for d in document.diagnostics if not reason_for(acceptances, *d.about)
        ),
        replaced=frozenset(scope.replaced),
        external=coupled,
        written_age_unit=_written_age_unit(analyses, scope),
        acceptances=acceptances,
    )


def _written_age_unit(analyses: Mapping[str, Analysis], scope: Scope) -> str:
    methods = {name: analysis.method for name, analysis in analyses.items()}
    ages = all_of([scope.ages, *_survived(methods)])
    return ages.unit.text if ages else ""


def _read_again(document: Document, stem: str, response: Response) -> Case:
    return read_case(replace(document, diagnostics=[]), stem, response)


def _assessment(
    kind: type[ModelDefinition] | None,
    analyses: Mapping[str, Analysis],
    shared: Ages | None,
    scope: Scope,
) -> tuple[Problem, dict[str, Job], list[Caveat]]:
    """Build the problem and its jobs, and weigh its range checks. Raises InputError."""
    document, root = scope.document, _root(scope.document)
    is_fitted = kind is not None and kind.is_fitted
    methods = {name: analysis.method for name, analysis in analyses.items()}
    inspected = InspectionSections.read(root, scope, is_fitted=is_fitted)
    named = [ages for method in methods.values() for ages in method.named_ages]
    scope.ages = all_of([shared, *named, *inspected.ages])
    scope.survived = tuple(age for ages in _survived(methods) if ages for age in ages.values)
    problem = _problem(kind, scope)
    clock = problem.model.clock if problem else kind.evident_clock(scope) if kind else None
    _check_ages([*_survived(methods), *inspected.intervals], clock, scope)
    problem = problem and inspected.added_to(problem, partial(_problem, kind), scope)
    settle_temperatures(scope)
    space = _space_of_one_location(problem, root, scope)
    _check_redrawn(space, scope)
    caveats = weigh_range_checks(scope, space)
    if problem is None:
        raise InputError(document.diagnostics)
    problem = replace(problem, has_program=root.get("external") is not None)
    epistemic = epistemic_inputs(root.get("epistemic"), problem.space.names, scope)
    problem = replace(problem, epistemic=epistemic)
    jobs = {
        name: _job(analysis, shared, problem, scope)
        for name, analysis in analyses.items()
        if check_pairing(analysis, problem, scope, is_fitted=is_fitted)
    }
    if not document.error_count:
        inspected.check_possible(problem, scope)
    return problem, jobs, caveats


def _unbuilt_job(analysis: Analysis, shared: Ages | None, problem: Problem) -> Job:
    ages = analysis.method.own_ages(shared)
    values, unit = (ages.values, ages.unit) if ages else ((), BARE)
    return Job(analysis.method, problem, values, unit, analysis.noise.criterion)


def _problem(kind: type[ModelDefinition] | None, scope: Scope) -> Problem | None:
    """Build the model and the limit states of the scope's case; None after an error."""
    root = _root(scope.document)
    if kind is not None and root.get("locations") is not None:
        from cfcli.models.locations.assembly import located_problem

        return located_problem(root["locations"], kind, scope)
    if kind is not None and _needs_screening(root, kind):
        from cfcli.models.locations.nodes import screened_problem

        return screened_problem(kind, scope)
    return _single_problem(root, kind, scope)


def _needs_screening(root: Fields, kind: type[ModelDefinition]) -> bool:
    """Return whether the case has a mesh whose nodes it leaves to be screened."""
    component = root.get("component")
    is_mesh = isinstance(component, Fields) and component.get("type") == "finite_element"
    return kind.screens_nodes and is_mesh and "node" not in component  # type: ignore[operator]


def _single_problem(
    root: Fields, kind: type[ModelDefinition] | None, scope: Scope
) -> Problem | None:
    """Build the model and the limit states of a case without locations; None after an error."""
    limits = read_limit_states(root, scope)
    definition = None if kind is None else read_definition(root, kind, scope)
    scope.temperatures.correct_early()
    if definition is None or (model := definition.build(scope)) is None:
        return None
    states = build_limit_states(limits, model, scope)
    space = joint_distribution(root.get("correlations"), scope)
    units = {name: random.unit for name, random in scope.random.items()}
    return Problem(space, model, states, units, whole_part(states))


def _space_of_one_location(problem: Problem | None, root: Fields, scope: Scope) -> RandomSpace:
    """Return the inputs that the range checks read. Their errors are found without a model too."""
    if problem is None:
        scope.random |= scope.offered  # so that a correlation with one of them is no further error
        return joint_distribution(root.get("correlations"), scope)
    model = problem.model
    return model.copies.space if isinstance(model, MultiLocationModel) else problem.space


def _root(document: Document) -> Fields:
    if isinstance(document.root, Fields) and document.root:
        return document.root
    document.refuse(
        Span(1, 1),
        "the file is not a case" if document.root else "the file is empty",
        "a case is a mapping with keys such as format, model and analyses.",
        f"start from the output of `cfcli new {next(iter(MODELS))}`.",
    )


def _check_format(root: Fields, scope: Scope) -> None:
    version = read_optional(Format, root, "format", scope)
    if version is not None and version > CASE_FORMAT:
        scope.document.refuse(  # its other keys may all be valid in that format
            ("format",),
            f"format {version} is newer than this cfcli",
            f"this version reads case format {CASE_FORMAT}.",
            "upgrade cfcli.",
        )


def _check_keys(root: Fields, scope: Scope) -> str | None:
    """Check the top-level keys, and return the model's name if it is known."""
    try:
        read_choice(root, "model", MODELS)
    except Invalid as invalid:
        scope.reject((), invalid)
        return None
    present = Fields({k: v for k, v in root.items() if v is not None or k not in _MAY_BE_EMPTY})
    scope.where_it_belongs = partial(where_it_belongs, model=str(root["model"]))
    known_fields(present, whole_case(root["model"]), scope)
    return str(root["model"])


def _to_fit(
    scope: Scope, raw: Any, dimension: Dimension | None, within: Range
) -> tuple[Value, Unit]:
    """Note a constant that is to be fitted, and return the input that stands for it."""
    scope.unknowns[raw.path] = unknown = read_unknown(raw, dimension, within, scope)
    return Random(dotted(raw.path), raw.path), unknown.unit


def _read_analyses(root: Fields, scope: Scope, *, is_fitted: bool) -> dict[str, Analysis]:
    if not root.get("analyses"):
        return {} if ("analyses",) in scope.misspelt else default_analyses(is_fitted=is_fitted)
    analyses = read_named(root, "analyses", AnalysisName, WrittenAnalysis, scope)
    folders: dict[str, str] = {}
    for name in analyses:
        if (twin := folders.setdefault(name.casefold(), name)) != name:
            cause = "on some systems the two would share one folder."
            scope.error(
                ("analyses", name), f"differs from {twin} only in case", cause, "rename it."
            )
    return {name: each for name, each in analyses.items() if each is not None}


def _survived(methods: Mapping[str, Method]) -> list[Ages | None]:
    return [each.survived for each in methods.values() if isinstance(each, ProbabilityMethod)]


def _check_ages(further: Sequence[Ages | None], clock: str | None, scope: Scope) -> None:
    if clock is not None and (ages := all_of([scope.ages, *further])):
        check_clock(ages, TIME if clock == "h" else NONE, scope)


def _check_redrawn(space: RandomSpace, scope: Scope) -> None:
    """Report a correlation between a load of an event and an input that lasts the whole life."""
    if not scope.redrawn:
        return
    pairs = product(space.names, repeat=2)
    for (one, other), rho in zip(pairs, space.correlation.flat, strict=True):
        if rho and one in scope.redrawn and other not in scope.redrawn:
            cause = f"{one} is drawn anew for each event, and {other} once for the whole life."
            scope.error(("correlations",), f"joins {one} and {other}", cause, "remove that entry.")


def _job(analysis: Analysis, shared: Ages | None, problem: Problem, scope: Scope) -> Job:
    """Return an analysis with its own problem and ages, and report options that do not suit."""
    (method, noise), model = analysis, problem.model
    if "random_stream" in method.model_fields and scope.document.keeps_first_stream:
        method = method.model_copy(update={"random_stream": 1})
    own, unit = noise.applied(method, method.narrowed(problem)), read_unit(model.clock or "")
    if (ages := method.own_ages(shared)) is not None:
        job = Job(method, own, ages.values, ages.unit if ages.unit.text else unit, noise.criterion)
    else:
        if (problem.inspections or problem.maintenance) and scope.ages and scope.ages.unit.text:
            unit = scope.ages.unit
        job = Job(method, own, [] if model.end is None else [None], unit, noise.criterion)
    noise.check_against(method, problem, scope)
    broken = ages is None and (("at",) in scope.document.values or ("at",) in scope.misspelt)
    method.check_against(problem, None if broken else job.ages, scope)
    return job
