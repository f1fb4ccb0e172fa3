"""Check a metal_loss case as a whole, and build its model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.equations import Equation
from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs, Real, is_fixed
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Computed, Value
from cfcli.laws.bulging import FOLIAS
from cfcli.laws.metal_loss import (
    B31G_BURST,
    DNV_BURST,
    DNV_RP_F101,
    FLOW_STRESS_ABOVE_YIELD,
    MODIFIED_B31G,
    RUPTURE,
)
from cfcli.materials.plausible import doubt_slips
from cfcli.models.definition import ModelDefinition, WatchedModel
from cfcli.models.metal_loss.model import ROUNDING, PittedPipeModel
from cfcli.models.metal_loss.pit import PitInputs
from cfcli.models.metal_loss.schema import (
    BurstProcedure,
    PipeSteel,
    PitGrowth,
    PittedPipe,
    SteadyPressure,
)

_FORMULAS = {"modified_b31g": MODIFIED_B31G, "dnv_rp_f101": DNV_RP_F101}
# Below this ratio of diameter to wall, the hoop stress varies through the wall by over a fifth.
_THIN_PIPE = 10

Excess = Callable[[Inputs], Real]  # positive where a rule is broken


PIT_GROWTH = Equation(
    "The growth of a pit",
    "d(t) = d_0 + v_d t,  L(t) = L_0 + v_L t",
    """
    d and L are the pit's depth and length at the age t, and d_0 and L_0 those at age zero. v_d and
    v_L are the `depth_rate` and the `length_rate`. The pit leaks when it is as deep as the share
    `leak_depth` of the wall, unless it has burst before.
    """,
)


class MetalLoss(ModelDefinition):
    """A corrosion pit that grows in the wall of a pipe, until it leaks or bursts."""

    stated_as = (PIT_GROWTH,)

    takes_columns = True

    model: Literal["metal_loss"]
    geometry: PittedPipe
    """The pipe and the pit at age zero."""
    corrosion: PitGrowth | None = None
    """How fast the pit grows. Without it, it does not."""
    material: PipeSteel
    """The strength of the pipe."""
    procedure: BurstProcedure | None = None
    """The burst formula, its error, and the depth that counts as a leak."""
    loading: SteadyPressure
    """The pressure in the pipe."""

    @classmethod
    @override
    def evident_clock(cls, scope: Scope) -> str | None:
        return "h"

    @override
    def build(self, scope: Scope) -> WatchedModel | None:
        errors, pipe = scope.document.error_count, self.geometry
        growth = self.corrosion or PitGrowth.standing_for(("corrosion",))
        procedure = self.procedure or BurstProcedure.standing_for(("procedure",))
        self._check_sizes(scope)
        self._check_strengths(scope)
        doubt_slips(dict(self.material), scope)
        flow_stress = self._flow_stress()
        strength = self._strength(procedure, flow_stress, scope)
        if strength is None or scope.document.error_count > errors:
            return None
        inputs = PitInputs(
            formula=_FORMULAS[procedure.burst],
            diameter=pipe.outer_diameter,
            thickness=pipe.thickness,
            depth=pipe.depth,
            length=pipe.length,
            depth_rate=growth.depth_rate,
            length_rate=growth.length_rate,
            strength=strength,
            flow_stress=flow_stress,
            model_error=procedure.model_error,
            leak_depth=procedure.leak_depth,
            pressure=self.loading.pressure,
        )
        scope.range_checks += _range_checks(inputs)
        burst = DNV_BURST if procedure.burst == "dnv_rp_f101" else B31G_BURST
        scope.basis.state(procedure.path, burst, *[RUPTURE, FOLIAS] * (flow_stress is not None))
        procedure.state_defaults(scope.basis, "burst", "leak_depth", "model_error")
        growth.state_defaults(scope.basis, "depth_rate in mm/yr", "length_rate in mm/yr")
        return PittedPipeModel(inputs)

    def _flow_stress(self) -> Value | None:
        given, proof = self.material.flow_stress, self.material.yield_strength
        if given is not None or proof is None:
            return given
        return Computed(lambda x: proof.at(x) + FLOW_STRESS_ABOVE_YIELD, proof.path)

    def _strength(
        self, procedure: BurstProcedure, flow_stress: Value | None, scope: Scope
    ) -> Value | None:
        """Return the strength that the burst formula takes, or None after reporting its lack."""
        steel = self.material
        if procedure.burst == "dnv_rp_f101":
            if steel.ultimate_strength is None:
                cause = "dnv_rp_f101 takes the burst pressure from the tensile strength."
                scope.lacks(steel.path, "ultimate_strength", cause, "530 MPa")
            return steel.ultimate_strength
        if flow_stress is None:
            cause = "modified_b31g needs it, or a yield_strength from which it follows."
            scope.lacks(steel.path, "flow_stress", cause, "428 MPa")
        elif steel.flow_stress is None:
            text = f"the flow stress is taken as yield_strength + {FLOW_STRESS_ABOVE_YIELD:g} MPa"
            scope.remark(NoteCode.INPUT_TAKEN_AS, text, steel.path)
        return flow_stress

    def _check_sizes(self, scope: Scope) -> None:
        pipe = self.geometry
        for size in (pipe.depth, pipe.length):
            _refuse(
                lambda x, size=size: -size.at(x),  # type: ignore[misc]
                size.path,
                "is negative",
                "a pit's size, or the median of a random one, must be at least 0.",
                "give the size of the metal that is lost.",
                scope,
            )
        _refuse(
            lambda x: pipe.depth.at(x) / pipe.thickness.at(x) - 1 + ROUNDING,
            pipe.depth.path,
            "is not less than the thickness",
            "a pit that is as deep as the wall has gone through it.",
            "check the two values and their units.",
            scope,
        )
        _refuse(
            lambda x: 2 * pipe.thickness.at(x) / pipe.outer_diameter.at(x) - 1 + ROUNDING,
            pipe.thickness.path,
            "is not less than the radius",
            "with half of outer_diameter as its wall, a pipe has no bore.",
            "check the two values and their units.",
            scope,
        )

    def _check_strengths(self, scope: Scope) -> None:
        steel = self.material
        for lower, higher in (
            ("yield_strength", "ultimate_strength"),
            ("yield_strength", "flow_stress"),
            ("flow_stress", "ultimate_strength"),
        ):
            if len(steel.given(lower, higher)) == 2:
                _refuse_below(getattr(steel, higher), getattr(steel, lower), lower, scope)


def _refuse_below(strength: Value, least: Value, name: str, scope: Scope) -> None:
    _refuse(
        lambda x: least.at(x) / strength.at(x) - 1 - ROUNDING,
        strength.path,
        f"is below {name}",
        "the flow stress lies between the yield strength and the tensile strength.",
        "check the two values and their units.",
        scope,
    )


def _refuse(excess: Excess, path: KeyPath, fault: str, cause: str, fix: str, scope: Scope) -> None:
    """Report an error if the median inputs break a rule.

    A rule that holds is kept as a range check, which finds any row of a table that breaks it.
    """
    if excess(scope.medians) > 0:
        scope.error(path, fault, cause, fix)
    else:
        scope.range_checks.append(_typical(excess, path, fault, cause.rstrip("."), fix))


def _typical(excess: Excess, path: KeyPath, fault: str, treatment: str, fix: str) -> RangeCheck:
    return RangeCheck(
        path=path,
        excess=excess,
        fault=fault,
        treatment=treatment,
        fix=fix,
        refuse_above=1.0,
        only_typical=True,
    )


def _range_checks(inputs: PitInputs) -> list[RangeCheck]:
    """Return the checks that the burst formula is used within its range."""
    formula, deepest = inputs.formula, inputs.formula.deepest

    def fails_deeper(x: Inputs) -> Real:
        pit = inputs.at(x)
        beyond = pit.leak_depth - deepest - ROUNDING
        is_within = is_fixed(beyond) and beyond <= 0
        return beyond if is_within else np.minimum(beyond, pit.margin_at_depth(deepest))

    return [
        RangeCheck(
            path=("procedure", "leak_depth"),
            excess=fails_deeper,
            fault=f"lets the pit pass {deepest:.0%} of the wall before it fails",
            treatment=f"that is beyond the range of {formula.name}, which is used all the same",
            fix=f"give a leak_depth of at most {100 * deepest:g} %.",
            refuse_above=1.0,
        ),
        _typical(
            lambda x: _THIN_PIPE * inputs.thickness.at(x) - inputs.diameter.at(x),
            inputs.thickness.path,
            f"is over 1/{_THIN_PIPE} of the diameter",
            f"{formula.name} is for thin pipes, and is used all the same",
            "check the two values and their units.",
        ),
        _typical(
            lambda x: inputs.pressure.at(x) - inputs.at(x).plain_pipe_pressure,
            inputs.pressure.path,
            "would burst the pipe without any pit",
            "the pipe fails at age zero",
            "check the pressure, the strength and their units.",
        ),
    ]
