"""The sections of a crack_growth case."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

from typing_extensions import override

from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, listed
from cfcli.inputs.schema import (
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Reader,
    Section,
    Switch,
    fixed,
    one_of,
    or_typed,
)
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import FORCE, INTENSITY, LENGTH, MOMENT, STRESS, TIME
from cfcli.inputs.values import ZERO, Fixed, Value, value
from cfcli.inputs.yaml.document import Text
from cfcli.loading.blocks import MOST_BLOCKS, Amount, Block, BlockLoading, Duration, Stress
from cfcli.materials.crack_growth_laws import CStar, KPower, NswEstimate, Paris
from cfcli.materials.creep_strain import CreepStrain
from cfcli.materials.fitted_rates import or_fitted
from cfcli.materials.life.choices import CreepLife
from cfcli.materials.life.constants import Constant, constant
from cfcli.materials.master_curve import MasterCurve
from cfcli.materials.steels import SteelMaterial
from cfcli.models.crack_growth.front import CrackFront
from cfcli.models.crack_growth.load import PRIMARY_LOADS, Load
from cfcli.models.crack_growth.stress_profiles import SecondaryStress
from cfcli.quick_dataclass import dataclass

LOADS = (*PRIMARY_LOADS, "secondary_stress")

Strength = Annotated[Constant, constant(STRESS, POSITIVE)]


class CrackMaterial(SteelMaterial):
    """The laws of growth, and the strengths, of a cracked part."""

    fatigue_growth: Annotated[Paris, or_fitted(one_of("type", Paris), "fatigue_growth")] | None = (
        None
    )
    """The growth in each cycle. Needed for cycles."""
    creep_growth: (
        Annotated[CStar | NswEstimate | KPower, one_of("type", CStar, NswEstimate, KPower)] | None
    ) = None
    """The growth during holds and dwells."""
    creep_strain: CreepStrain | None = None
    """The creep strain, from which C* follows. Needed by the creep_growth c_star and nsw."""
    creep_life: CreepLife | None = None
    """The time to rupture. It adds the limit state creep_rupture."""
    elastic_modulus: Strength | None = None
    """Young's modulus. Needed for the redistribution time, by critical_opening and by Option 1."""
    yield_strength: Strength | None = None
    """The yield strength. Needed by an assessment, by plastic_zone_factor and by
    critical_opening."""
    ultimate_strength: Strength | None = None
    """The tensile strength. Needed by an assessment."""
    flow_stress: Strength | None = None
    """The reference stress at collapse. An assessment's default is the mean of the strengths."""
    fracture_toughness: (
        Annotated[Constant | MasterCurve, or_typed(constant(INTENSITY, POSITIVE), MasterCurve)]
        | None
    ) = None
    """The stress intensity K at which the part fractures. Give a value, or {type: master_curve,
    reference_temperature: ...}."""
    critical_opening: Annotated[Constant, constant(LENGTH, POSITIVE)] | None = None
    """The crack-tip opening δ at which the crack runs: K = √(E · yield_strength · δ)."""

    @property
    def creeps_by_c_star(self) -> bool:
        """Whether its creep growth follows C*, and so the creep strain at the reference stress."""
        return isinstance(self.creep_growth, CStar | NswEstimate)


class Procedure(Section):
    """The choices of an assessment that the laws leave open."""

    assessment: Literal["option_1", "option_1_plateau", "api_level_2"] | None = None
    """The curve of the failure assessment diagram: option_1, option_1_plateau or api_level_2."""
    closure: Literal["r5", "none"] | None = None
    """How much of a cycle's compressive part grows the crack: all of it with none, and half with
    r5. Needed when a load ratio is negative."""
    plastic_zone_factor: Annotated[float, fixed(within=Range(0, 2))] = 0.0
    """The factor z in the plastic zone correction z K² / (π yield²), which is added to the crack's
    size. Irwin's value for plane stress is 0.5, and 0 makes no correction."""
    finite_width_correction: Switch = True
    """Whether K allows for the width of the section."""
    double_before_redistribution: Switch = True
    """Whether creep growth is doubled until the stresses have redistributed."""


class PipeLoads(Section):
    """The loads on a pipe besides its pressure."""

    axial_force: Annotated[Value, value(FORCE)] | None = None
    """The tension along a pipe, besides that from the pressure on its closed ends."""
    moment: Annotated[Value, value(MOMENT)] | None = None
    """The bending moment on a pipe. A positive one opens the crack."""

    def load(self, x: Inputs) -> Load:
        """Return the load in each sample."""
        given = {key: getattr(self, key, None) for key in PRIMARY_LOADS}
        return Load(**{key: each.at(x) for key, each in given.items() if each is not None})


class CrackLoads(PipeLoads):
    """The loads on a cracked part at one moment."""

    membrane: Annotated[Value, value(STRESS)] | None = None
    """The membrane stress across the crack."""
    bending: Annotated[Value, value(STRESS)] | None = None
    """The bending stress on the cracked face."""
    force: Annotated[Value, value(FORCE, NOT_NEGATIVE, load=True)] | None = None
    """A force on a plate or a strip, in place of the stresses."""
    secondary_stress: SecondaryStress | None = None
    """A thermal stress or the like: one value, {polynomial: [...]} or {table: [...]}."""

    @override
    def load(self, x: Inputs) -> Load:
        profile = self.secondary_stress
        return replace(super().load(x), secondary=profile.parts(x) if profile else ())


class CycleMinimum(CrackLoads):
    """The loads at the other end of a cycle, for those that do not follow its ratio."""

    pressure: Stress | None = None
    """The gauge pressure in the pipe."""

    @override
    def check(self) -> None:
        if not self.given(*LOADS):
            raise Invalid("is empty", "it gives no load.", "give a load, or remove it.")


class CrackBlock(CrackLoads, Block):
    """A block of load on a cracked part. The loads of cycles are those at their maximum."""

    load_keys = ("membrane", "bending", "force")

    @override
    def check(self) -> None:
        super().check()
        if not self.given(*LOADS):
            fix = (
                "give membrane, bending or force; or, for a pipe, pressure, axial_force or moment."
            )
            raise Invalid("has no load", "a block loads the crack.", fix)


class CrackHold(CrackBlock):
    """A time at constant load, in which the crack grows by creep."""

    type: Literal["hold"]


_BELOW_ONE = value(within=Range(highest=1, includes_highest=False))


def _read_ratio(raw: Any, scope: Scope) -> Value:
    """A ratio of exactly 1 is let through, for cycles whose `minimum` says what does change."""
    if isinstance(raw, Text) and re.fullmatch(r"1(\.0*)?", raw.strip()):
        return Fixed(1.0, raw.path)
    ratio: Value = _BELOW_ONE.read(raw, scope)
    return ratio


class CrackCycles(CrackBlock):
    """Cycles of one size, perhaps with a dwell at the maximum of each."""

    type: Literal["cycles"]
    ratio: Annotated[Value, Reader(_read_ratio, _BELOW_ONE.form)] = ZERO
    """The minimum load of a cycle over its maximum. Needed unless minimum gives every load."""
    minimum: CycleMinimum | None = None
    """The loads at the cycle's minimum, such as {moment: 90 kN*m}. Any load that is not given here
    follows from the ratio."""
    count: Amount | None = None
    """The number of cycles, which may be fractional. The last block of a loading that runs once may
    leave it out."""
    dwell: Duration | None = None
    """The time held at the maximum in each cycle."""

    @override
    def check(self) -> None:
        super().check()
        if self.minimum is None and self.ratio == Fixed(1.0, self.ratio.path):
            cause = "no load would change, so it must be below 1 unless the cycles have a minimum."
            fix = "give a lower one; or give the loads that do change under minimum."
            raise Invalid("is impossible", cause, fix, below=("ratio",))
        if (left := self.loads_by_ratio) and "ratio" not in self.model_fields_set:
            cause = f"nothing says how far {listed(left, 'and')} {'fall' if left[1:] else 'falls'}."
            fix = 'add "ratio: 0" for a load that falls to zero, or another minimum over maximum.'
            raise Invalid('lacks "ratio"', cause, fix)

    @property
    def loads_by_ratio(self) -> list[str]:
        """The keys of those of its loads whose minimum follows from the ratio."""
        own = self.minimum.given(*LOADS) if self.minimum else []
        return [key for key in self.given(*LOADS) if key not in own]

    def minimum_load(self, x: Inputs) -> Load:
        """Return the load at the other end of the cycle, in each sample."""
        by_ratio = self.load(x).times(self.ratio.at(x))
        if self.minimum is None:
            return by_ratio
        own, keys = self.minimum.load(x), self.minimum.given(*PRIMARY_LOADS)
        keys += ["secondary"] * bool(own.secondary)
        return replace(by_ratio, **{key: getattr(own, key) for key in keys})


@dataclass(frozen=True, eq=False)
class CountedCycles:
    """The cycles that one rainflow count of a record finds in one of its stages."""

    cycles: list[tuple[float, CrackCycles]]  # each with its weight in one cycle of the stage
    # How far a crack's growth at each tip follows this count, if the record has several.
    share: Callable[[CrackFront], list[Real]] | None = None


class CrackStage(CrackCycles):
    """A stage of a record. Its own load is its highest, and `steady` does most of the creep."""

    hours: float  # at load
    counts: list[CountedCycles]
    holds: list[tuple[float, CrackHold]]  # or in one of those hours
    steady: CrackHold | None
    peaks: list[CrackCycles]  # lower loads, at temperatures that bring them nearer to failure
    until_peak: float  # the age from its start to its highest load
    is_steady: bool  # It comes near its highest load again and again, all through.


class CrackLoading(BlockLoading):
    """The loads on a cracked part, and what it has been through before them."""

    blocks: (
        Annotated[
            list[Annotated[CrackHold | CrackCycles, one_of("type", CrackHold, CrackCycles)]],
            EntryCount(least=1, most=MOST_BLOCKS),
        ]
        | None
    ) = None
    """The holds and cycles, such as {type: cycles, membrane: 100 MPa, ratio: 0.1, count: 1e4}."""
    prior_service: Annotated[Value, value(TIME, NOT_NEGATIVE)] | None = None
    """The time that the part spent at load before age zero. The creep strain and the redistribution
    of stress count that time, but the crack does not grow in it."""
    prior_creep_damage: Annotated[Value, value(within=Range(0, 1, True, False), load=True)] = ZERO
    """The share of the ligament's creep life that is used up before age zero."""
    bending_share: Annotated[float, fixed(within=Range(0, 1))] = 0.0
    """The share of a record's stress that is bending. The rest is membrane."""
    steady: PipeLoads | None = None
    """A pipe's axial_force and moment that never change, such as those from its weight."""

    @override
    def check(self) -> None:
        super().check()
        own = self.model_fields_set & {
            "prior_service",
            "prior_creep_damage",
            "bending_share",
            "steady",
        }
        if own and self.path[-1:] in (("past",), ("future",)):
            cause, fix = "it holds for the whole loading.", "move it up, beside past and future."
            raise Invalid("does not belong here", cause, fix, below=(min(own),))
