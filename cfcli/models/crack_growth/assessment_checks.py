"""What a failure assessment diagram, a Master Curve and a secondary stress need of a case."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import STRESS, TEMPERATURE
from cfcli.inputs.values import ONE
from cfcli.laws.fracture.assessment_diagram import HIGHEST_PLATEAU_YIELD
from cfcli.materials.life.constants import Conditions, tabulated
from cfcli.materials.master_curve import MasterCurve
from cfcli.materials.plausible import doubt_slips
from cfcli.models.crack_growth.assessment import uses_modulus
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.geometry.section import EmbeddedKeys, GeometrySection
from cfcli.models.crack_growth.schema import CrackBlock, CrackCycles, CrackLoading, CrackMaterial
from cfcli.models.crack_growth.stress_profiles import StressProfile, WeldStress

_CREEPS_FROM = 643.15  # K. Carbon steel begins to creep at about 370 degC, and alloys later.
_EXAMPLES = {
    "yield_strength": "300 MPa",
    "ultimate_strength": "480 MPa",
    "elastic_modulus": "207 GPa",
    "fracture_toughness": "150 MPa*m^0.5",
}


def check_assessment(part: CrackedComponent, section: GeometrySection, scope: Scope) -> None:
    """Report what the case lacks for its assessment and its secondary stresses, or has too much."""
    _check_material(part, scope)
    _check_strengths(part.material, scope)
    x, geometry = scope.medians, part.geometry
    if isinstance(section, EmbeddedKeys):
        section.check_place(float(geometry.wall(x)), scope)
    toughness = part.material.fracture_toughness
    has_front = geometry.front_length(x, geometry.initial(x)) is not None
    if isinstance(toughness, MasterCurve) and not (has_front or toughness.front_length):
        cause = "a longer front is less tough, and the geometry does not say how long it is."
        scope.lacks(toughness.path, "front_length", cause, "25 mm")
    needed = section.loads.get("secondary_stress")
    if part.residual is not None and needed and not section.given(needed):
        scope.lacks(section.path, needed, "the residual stress varies through it.")
        return
    for profile in _profiles(part, section):
        profile.check_span(float(geometry.wall(x)), scope)
    _check_plastic_zone(part, scope)


def loading_to_assess(part: CrackedComponent, scope: Scope) -> CrackLoading:
    """Return the loading, in which blocks need no length if a flaw is only assessed as it is."""
    loading = part.loading
    if not (part.is_static and loading.blocks) or scope.ages or part.material.creep_life:
        return loading
    blocks = []
    for block in loading.blocks:
        key = "count" if isinstance(block, CrackCycles) else "duration"
        blocks.append(block if block.given(key) else block.model_copy(update={key: ONE}))
    return loading.model_copy(update={"blocks": blocks})


def _check_material(part: CrackedComponent, scope: Scope) -> None:
    material, curve, needs = part.material, part.procedure.assessment, dict[str, str]()
    if isinstance(part.residual, WeldStress):
        keys = ["yield_strength", *["ultimate_strength"] * (part.residual.type == "as_welded")]
        needs |= dict.fromkeys(keys, f"{dotted(part.residual.path)} follows from it.")
    if curve is not None:
        keys = ["yield_strength", "ultimate_strength", *["elastic_modulus"] * uses_modulus(curve)]
        keys += ["fracture_toughness"] * (material.critical_opening is None)
        needs |= dict.fromkeys(keys, "the failure assessment diagram depends on it.")
        if not part.geometry.has_reference_stress:
            cause = "Lr of the failure assessment diagram follows from it."
            scope.lacks(part.geometry.path, "reference_stress", cause, "{formula: ...}")
    for key, cause in needs.items():
        if not material.given(key):
            scope.lacks(material.path, key, cause, _EXAMPLES[key])


def _check_strengths(material: CrackMaterial, scope: Scope) -> None:
    """Refuse a tensile strength below the yield strength, at any temperature that is tabulated."""
    if not (material.yield_strength and material.ultimate_strength):
        return
    strengths = material.yield_strength, material.ultimate_strength
    tables = tabulated(list(strengths))
    first = max((table.temperatures[0] for table in tables), default=0.0)
    last = min((table.temperatures[-1] for table in tables), default=0.0)
    shared = sorted({t for table in tables for t in table.temperatures if first <= t <= last})
    for temperature in shared if tables else [0.0]:
        lower, upper = (float(Conditions(scope.medians, temperature)[s]) for s in strengths)
        if upper < lower:
            where = f" at {TEMPERATURE.show(temperature)}" * bool(tables)
            scope.error(
                (*material.path, "ultimate_strength"),
                "is below the yield strength",
                f"it is {STRESS.show(upper)}{where}, and that is {STRESS.show(lower)}.",
                "check the two strengths and their units.",
            )
            return


def _written_blocks(part: CrackedComponent) -> Iterator[CrackBlock]:
    return (block for each in part.loading.parts for block in each.blocks or ())


def _profiles(part: CrackedComponent, section: GeometrySection) -> Iterator[StressProfile]:
    """Yield the stress profiles that the case writes, if the geometry can take them."""
    if isinstance(part.residual, StressProfile):
        yield part.residual
    needed = section.loads.get("secondary_stress", "")
    for block in (
        _written_blocks(part) if needed is None or (needed and section.given(needed)) else ()
    ):
        ends = (block, getattr(block, "minimum", None))
        yield from (end.secondary_stress for end in ends if end and end.secondary_stress)


def _check_plastic_zone(part: CrackedComponent, scope: Scope) -> None:
    procedure = part.procedure
    if not procedure.plastic_zone_factor:
        return
    path = (*procedure.path, "plastic_zone_factor")
    if procedure.assessment:
        cause = "the curve of the assessment already allows for yielding."
        scope.error(path, "does not go with assessment", cause, "remove one of them.")
    others: list[KeyPath] = [(*part.geometry.path, "residual_stress")] * bool(part.residual)
    for block in _written_blocks(part):
        keys = (key for key in ("secondary_stress", "minimum") if getattr(block, key, None))
        others += [(*block.path, key) for key in keys]
    if others:
        cause = "the zone is worked out for one primary load that rises and falls."
        fix = "remove it, and let procedure.assessment allow for yielding."
        scope.error(path, f"does not go with {dotted(others[0])}", cause, fix)


def assessment_range_checks(part: CrackedComponent, block: CrackBlock) -> Iterator[RangeCheck]:
    """Yield the checks of the ranges of the Master Curve and of the curve with a plateau."""
    material, exposure = part.material, part.exposure(block)
    if isinstance(material.fracture_toughness, MasterCurve) and block.temperature is not None:
        yield from material.fracture_toughness.range_checks(block.temperature)
    if part.procedure.assessment == "option_1_plateau":
        yield RangeCheck(
            path=(*material.path, "yield_strength"),
            excess=lambda x: (
                exposure.conditions(x)[material.yield_strength] - HIGHEST_PLATEAU_YIELD
            ),
            fault=f"is above {HIGHEST_PLATEAU_YIELD:g} MPa",
            treatment="the estimate of the yield plateau's length does not hold there",
            fix="use the assessment option_1, since such steels have no plateau.",
            refuse_above=1.0,
            only_typical=True,
        )


def note_assessment(part: CrackedComponent, scope: Scope) -> None:
    """Say what the limit states of a leaking crack count, and what a flaw without growth means."""
    geometry, x = part.geometry, scope.medians
    if part.is_static:
        text = "the crack is assessed as it is, since the material has no law by which it grows"
        scope.remark(NoteCode.NOT_ASSESSED, text, part.material.path)
    if part.is_assessed:
        keys = ("yield_strength", "ultimate_strength", "flow_stress", "elastic_modulus")
        doubt_slips({key: getattr(part.material, key) for key in keys}, scope)
        _note_inspection_at_start(part, scope)
    if isinstance(toughness := part.material.fracture_toughness, MasterCurve):
        doubt_slips({"reference_temperature": toughness.reference_temperature}, scope)
    if part.is_assessed and part.material.creep_growth is None:
        _note_holds(part, scope)
    _note_idle_loads(part, scope)
    if len(part.forms) > 1 and not part.is_static:
        text = (
            "the part leaks when the ligament fails or the crack is 80% through the wall, which "
            "overstates the time from leak to break; nobody is taken to notice the leak"
        )
        fix = "Do not rely on the whole of the time from leak to break."
        scope.remark(NoteCode.LEAK_CRITERION, text, geometry.path, fix)
    elif geometry.leaks and not geometry.is_through_wall:
        text = "the crack counts as through the wall once it is 80% through it"
        scope.remark(NoteCode.LEAK_CRITERION, text, geometry.path)
    _note_loads_of_outputs(part, scope)
    if geometry.leaks and not (geometry.next_form or geometry.is_through_wall):
        text = "a long crack cannot leak first, so leak, break and break_before_leak are one event"
        scope.remark(NoteCode.WHAT_IS_COUNTED, text)
    if geometry.leaks and geometry.initial(x)[0] > np.float64(geometry.through(x)[0]):
        what = "a surface crack" if part.leaking_form else "through the wall"
        text = f"the crack is beyond the end of its solution, so it counts as {what} from the start"
        scope.remark(NoteCode.INPUT_TAKEN_AS, text, geometry.path)


def _note_loads_of_outputs(part: CrackedComponent, scope: Scope) -> None:
    """Say that K and the point on the diagram may be for different loads at one age."""
    if not part.procedure.assessment or part.is_static or len(part.blocks) < 2:
        return
    x = scope.medians

    def highest_point(index: int) -> Array:
        cases = part.under(index, x, part.geometry.initial(x)).load_cases
        return np.array([max(np.max(case.on_diagram[i]) for case in cases) for i in (0, 1)])

    with np.errstate(all="ignore"):
        first = highest_point(0)
        differs = not all(np.allclose(highest_point(i), first) for i in range(1, len(part.blocks)))
    if differs:
        text = (
            "among the outputs at an age, kr, lr, reserve_factor and the critical sizes are for "
            "the worst load of all the blocks, but K and reference_stress are for the block "
            "that is acting then; name a block to get all of them for it, as NAME.kr and so on"
        )
        scope.remark(NoteCode.LOADS_OF_OUTPUTS, text, part.loading.path)


def _note_holds(part: CrackedComponent, scope: Scope) -> None:
    """Say that holds grow no crack without a law for it, and doubt that where they are hot."""
    steps = [part.schedule.steps[index] for index in part.load_history.written]
    held = [step.block for step in steps if (step.is_hold or step.dwell) and not step.is_rest]
    looks_ahead = not part.is_static or bool(scope.ages and max(scope.ages.values))
    hot = (b for b in held if b.temperature and b.temperature.at(scope.medians) > _CREEPS_FROM)
    if looks_ahead and (block := next(hot, None)):
        scope.doubt(
            NoteCode.NEGLECTED_EFFECT,
            block.path,
            f"holds its load above {TEMPERATURE.show(_CREEPS_FROM)}",
            "steel may creep there, but the crack does not grow in it without a law.",
            f"add creep_growth to {dotted(part.material.path)}.",
        )
    elif held and not part.is_static:
        text = "the crack does not grow in holds and dwells: the material has no creep_growth"
        scope.remark(NoteCode.NOT_ASSESSED, text, part.material.path)


def _note_idle_loads(part: CrackedComponent, scope: Scope) -> None:
    pipe, loads = getattr(part.geometry, "pipe", None), [*_written_blocks(part), part.steady]
    if (
        pipe
        and pipe.is_axial
        and any(each and each.given("axial_force", "moment") for each in loads)
    ):
        text = (
            "an axial force or a moment does not open an axial crack, and loads only the plain pipe"
        )
        scope.remark(NoteCode.INPUT_TAKEN_AS, text)


def _note_inspection_at_start(part: CrackedComponent, scope: Scope) -> None:
    """Say that an inspection at age zero rules out the very failure that an assessment asks of."""
    entries = scope.ages.entries if scope.ages else ()
    dated = [(path, age.value) for path, age in entries if path[0] == "inspections"]
    if not dated or any(age for _, age in dated):  # A later inspection says as much in any case.
        return
    path, size = dated[0][0], f"geometry.{part.geometry.tips[0].size}"
    cause = (
        "an inspection with an age also says that the part has stood the load of its first block"
    )
    if part.is_static:
        fix = f'to size the flaw and no more, write "variable: {size}" in place of output and at.'
        scope.doubt(
            NoteCode.DATA_MAY_BE_MISREAD, path, "rules out a failure today", f"{cause}.", fix
        )
    else:
        scope.remark(NoteCode.WHAT_IS_COUNTED, f"{cause}, even at age zero", path)
