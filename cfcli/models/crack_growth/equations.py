"""Which equations a cracked part uses, besides those that its laws state for themselves."""

from __future__ import annotations

from cfcli.core.equations import Equation
from cfcli.inputs.basis import Basis
from cfcli.inputs.errors import KeyPath
from cfcli.laws.fracture import assessment_diagram, creep_growth, fatigue_growth, plastic_zone
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.schema import CrackCycles, CrackStage
from cfcli.models.crack_growth.stress_profiles import WeldStress

CRACK_HISTORY = Equation(
    "The growth of a crack",
    "a = a_0 + Σ da/dN over the cycles + ∫ da/dt dt over the time at load",
    """
    a is the crack's size at one point of its front, and a_0 that at age zero. Each size grows with
    the stress intensity K at its own point, through the loads in their order.
    """,
)
LEAK_AND_BREAK = Equation(
    "From a surface crack to a leak",
    "a = 0.8 t",
    """
    A surface crack leaks when its depth a reaches this share of the wall t, or when its ligament
    fails. It then goes on through the wall with the same length, until that crack fails and the
    part breaks.
    """,
)
SEPARATE_CRITERIA = Equation(
    "Fracture and collapse",
    "K ≥ K_mat,  σ_ref ≥ σ_flow",
    """
    The crack fractures where its stress intensity K reaches the toughness K_mat. The section
    collapses where the reference stress σ_ref reaches the `flow_stress`. Each is judged only if the
    material has that strength, and neither affects the other.
    """,
)
LIGAMENT_RUPTURE = Equation(
    "Creep rupture of the ligament",
    "D_0 + ∫ dt / t_r(σ_ref, T) ≥ 1",
    """
    t_r is the `creep_life` at the reference stress σ_ref and the temperature T. D_0 is the
    `prior_creep_damage`.
    """,
)
STRESS_RELIEVED = Equation(
    "The residual stress of a weld after stress relief",
    "σ_res = 0.2 σ_y",
    "σ_res is uniform through the wall, and σ_y is the `yield_strength`.",
)
_CURVES = {
    "option_1": assessment_diagram.OPTION_1,
    "option_1_plateau": assessment_diagram.PLATEAU,
    "api_level_2": assessment_diagram.LEVEL_2,
}
_CREEP_LAWS = ("creep_growth", "creep_strain", "creep_life")


def state_equations(part: CrackedComponent, path: KeyPath, basis: Basis) -> None:
    """Note the equations of the part's geometry and procedure, and which of its laws it uses."""
    material = part.material
    basis.only_if_used(material.path, ("fatigue_growth", *_CREEP_LAWS))
    if any(isinstance(block, CrackCycles) for block in part.blocks):
        basis.use(material.path, ["fatigue_growth"])
    if part.creep_blocks:
        idle = () if material.creeps_by_c_star else ("creep_strain",)
        basis.use(material.path, (key for key in _CREEP_LAWS if key not in idle))
    _state_geometry(part, basis)
    _state_procedure(part, (*path, "procedure"), basis)
    if part.can_rupture:
        basis.state((*material.path, "creep_life"), LIGAMENT_RUPTURE)
    if material.critical_opening:
        basis.state((*material.path, "critical_opening"), plastic_zone.CRITICAL_OPENING)


def _state_geometry(part: CrackedComponent, basis: Basis) -> None:
    place = part.geometry.path
    # The stages of a record keep any secondary stress in their own cycles.
    has_secondary = part.residual is not None or any(
        isinstance(block, CrackStage) or block.secondary_stress for block in part.blocks
    )
    for geometry in (form.geometry for form in part.forms):
        if geometry.is_through_wall and geometry is not part.geometry:
            basis.state(place, LEAK_AND_BREAK)
        basis.state(place, *geometry.equations, *geometry.equations_if_secondary * has_secondary)
    if isinstance(residual := part.residual, WeldStress):
        is_relieved = residual.type == "stress_relieved"
        basis.state(residual.path, STRESS_RELIEVED if is_relieved else assessment_diagram.AS_WELDED)


def _state_procedure(part: CrackedComponent, place: KeyPath, basis: Basis) -> None:
    procedure, material = part.procedure, part.material
    if procedure.assessment:
        basis.state(place, assessment_diagram.ASSESSMENT_POINT, _CURVES[procedure.assessment])
    elif part.can_fracture or material.flow_stress:
        basis.state(material.path, SEPARATE_CRITERIA)
    if procedure.closure == "r5":
        basis.state(place, fatigue_growth.R5_CLOSURE)
    if procedure.plastic_zone_factor:
        basis.state(place, plastic_zone.PLASTIC_ZONE)
    if part.creep_blocks and material.creeps_by_c_star and procedure.double_before_redistribution:
        basis.state(place, creep_growth.REDISTRIBUTION)
        procedure.state_defaults(basis, "double_before_redistribution", place=place)
