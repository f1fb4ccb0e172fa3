"""Check a loading against its material, and turn it into the phases of a summation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, TIME
from cfcli.inputs.values import ONE, Fixed, Value
from cfcli.loading.blocks import random_inputs
from cfcli.loading.record.checks import at_location
from cfcli.loading.record.trials import space_so_far, trial_inputs
from cfcli.loading.scaling import UNSCALED, Scalings
from cfcli.materials.life.law import Exposure
from cfcli.models.damage_summation.envelopes import LinearEnvelope
from cfcli.models.damage_summation.exposures import Mechanism
from cfcli.models.damage_summation.model import Summation
from cfcli.models.damage_summation.phases import Once, Phase, Recurring, Repeated, Usage
from cfcli.models.damage_summation.records import RecordPlan
from cfcli.models.damage_summation.schema import Cycles, Hold, Loading, Material, UsedUp


class Assembly:
    """Records are reduced last, once the scatter of every loading's material is known.

    Loads that are taken in order are not prorated, and a record's stress keeps its sign.
    """

    def __init__(
        self,
        material: Material,
        parts: Sequence[Loading | Phase],
        scope: Scope,
        scalings: Scalings = UNSCALED,
        *,
        in_order: bool = False,
    ) -> None:
        self.material, self.scope, self.scalings, self.in_order = (
            material,
            scope,
            scalings,
            in_order,
        )
        self._loadings = [part for part in parts if isinstance(part, Loading)]
        self._is_timed = len(self._loadings) < len(parts) or any(map(_is_timed, self._loadings))
        self._exposures: list[tuple[Mechanism, Exposure]] = []
        self._kinds: set[bool] = set()
        self._plans = [part if isinstance(part, Phase) else self._plan(part) for part in parts]
        self._check_envelope()
        self._check_temperatures()

    def loads(self, is_creep: bool) -> Iterator[Array]:
        """Those at which the life matters, at any location and with any likely inputs."""
        applied = [exposure for each, exposure in self._exposures if each.is_creep == is_creep]
        records = (plan for plan in self._plans if isinstance(plan, RecordPlan))
        spread = [exposure for plan in records for exposure in plan.exposures(is_creep)]
        x = trial_inputs(space_so_far(self.scope), 200)
        places = self.scalings.of(np.arange(len(self.scalings.names))[:, None, None])
        ends = self.scalings.of(np.array(self.scalings.extremes)[:, None, None])
        for exposure in applied:
            yield np.ravel(exposure.scale * exposure.load.at(x | places))
        for exposure in spread:
            loads = exposure.scale * exposure.load.at(x | ends)
            yield (
                np.ravel(loads) if loads.size < 200 else np.linspace(loads.min(), loads.max(), 200)
            )

    def finish(self) -> Summation | None:
        envelope = self.material.envelope or LinearEnvelope(type="linear")
        corners, phases = [v for _, v in envelope if isinstance(v, Value)], list[Phase]()
        for plan in self._plans:
            if isinstance(plan, RecordPlan):
                start = float(sum(phase.span(self.scope.medians) for phase in phases))
                plan = plan.reduced(start, sorted(random_inputs(corners, self.scope)))
            if plan is None:
                return None
            phases.append(plan)
        self._check_start(phases)
        clock = "h" if self._is_timed else "cycles"
        summation = Summation(phases, envelope.at, corners, clock, self.scope.medians)
        scatters = self.material.creep_scatter, self.material.fatigue_scatter
        summation.truncated = sum(scatter.inaccuracy for scatter in scatters if scatter)
        if any(isinstance(plan, RecordPlan) for plan in self._plans):
            summation.sensitivity = self._sensitivity(summation)
        return summation

    def _sensitivity(self, summation: Summation) -> float:
        """The less a damage scatters, the more an error in it moves a probability."""
        space, rng = space_so_far(self.scope), np.random.default_rng(0)
        x = space.physical(rng.standard_normal((space.dimension, 200))) | self.scalings.severest
        age = max(self.scope.ages.values) if self.scope.ages else summation.end or 1.0
        with np.errstate(all="ignore"):
            low, high = np.quantile(summation.margin(x, age), [0.16, 0.5])
            return (
                float(np.clip(5 / (high - low), 10, 1000)) if high > low else summation.sensitivity
            )

    def _plan(self, part: Loading) -> Phase | RecordPlan | None:
        if part.duration is not None:
            part.duration.require(TIME if self._is_timed else NONE, self.scope)
        if part.history is not None:
            plan = RecordPlan.of(self.material, part, self.scope, self.scalings, self.in_order)
            if self._is_timed and not part.history.has("time"):
                self.scope.lacks(part.history.place("")[:-1], "time", "age is a time here.")
            self._kinds |= set(plan.wears if plan else ())
            return plan
        if part.damage is not None:
            return self._given(part.damage, part.lasts)
        usages: list[Usage] = []
        usages += [self._usage(block, part, usages) for block in part.blocks or ()]
        if part.period is None:
            return Once(usages)
        self._check_period(part, part.period)
        duration = np.inf if part.lasts is None else part.lasts
        if not self.in_order:
            return Recurring(usages, part.period, duration)
        return Repeated(Once(usages), float(part.period.at(self.scope.medians)), duration)

    def _given(self, damage: UsedUp, duration: float | None) -> Phase:
        given = {True: damage.creep, False: damage.fatigue}
        self._kinds |= {kind for kind, value in given.items() if value != Fixed(0.0, value.path)}
        usages = [
            Usage(kind, partial(_log_life_of, each), ONE, None) for kind, each in given.items()
        ]
        return Recurring(usages, Fixed(duration), duration) if duration else Once(usages)

    def _usage(self, block: Hold | Cycles, part: Loading, everything: list[Usage]) -> Usage:
        mechanism = Mechanism(self.material, isinstance(block, Hold))
        amount = block.duration if isinstance(block, Hold) else block.count
        if amount is None:
            self._check_open_end(block, part)
        span = block.duration if self._is_timed else amount
        self._kinds.add(mechanism.is_creep)
        exposure = mechanism.of_block(block, block.temperature or part.temperature, self.scope)
        if exposure is None:
            return Usage(mechanism.is_creep, _undamaged, amount, span)
        self._exposures.append((mechanism, exposure))
        usage = Usage(mechanism.is_creep, partial(mechanism.log_life, exposure), amount, span)
        for range_check in mechanism.range_checks(exposure):
            if range_check.if_it_matters and amount:
                range_check = replace(
                    range_check, excess=partial(_if_it_matters, range_check, usage, everything)
                )
            self._guard(range_check)
        return usage

    def _guard(self, range_check: RangeCheck) -> None:
        """At the location that is nearest to the end of its range."""
        if not self.scalings.values:
            self.scope.range_checks.append(range_check)
            return
        with np.errstate(all="ignore"):
            excesses = range_check.excess(self.scope.medians | self.scalings.of(slice(None)))
        worst = int(np.argmax(np.nan_to_num(excesses, nan=-np.inf)))
        where = self.scalings.where(worst) * (np.ndim(excesses) > 0)
        self.scope.range_checks.append(at_location(range_check, self.scalings.of(worst), where))

    def _check_open_end(self, block: Hold | Cycles, part: Loading) -> None:
        assert part.blocks is not None
        key = "duration" if isinstance(block, Hold) else "count"
        if part.period is not None:
            cause = "every block of a recurring loading must end."
        elif block is not part.blocks[-1] or part.path[-1:] == ("past",):
            cause = "only the last block may go on for ever."
        elif isinstance(block, Cycles) and self._is_timed:
            cause = "age is a time here, and endless cycles have no rate; a period gives one."
        else:
            return
        self.scope.lacks(block.path, key, cause)

    def _check_envelope(self) -> None:
        if self.material.envelope is None and len(self._kinds) == 2:
            self.scope.lacks(
                self.material.path,
                "envelope",
                "the loading has both holds and cycles, and their interaction is never guessed.",
                "{type: bilinear, creep: 0.3, fatigue: 0.3}",
            )

    def _check_start(self, phases: Sequence[Phase]) -> None:
        """What is followed in its own order must have its place on the clock."""
        past, last = phases[0], phases[-1]
        spans = (
            [s.span for s in past.sources if isinstance(s, Usage)] if isinstance(past, Once) else []
        )
        for span in spans if not isinstance(last, Once | Recurring) else ():
            if span and not isinstance(span, Fixed):
                cause = "the future after it is followed in its own order, from a known age."
                self.scope.error(span.path, "cannot be random", cause, "give it a fixed value.")

    def _check_period(self, part: Loading, period: Value) -> None:
        holds = [b.duration for b in part.blocks or () if isinstance(b, Hold) and b.duration]
        total = sum(duration.value for duration in holds if isinstance(duration, Fixed))
        fix, scope = "lengthen the period, or shorten the holds.", self.scope
        if isinstance(period, Fixed) and total > period.value * (1 + 1e-9):
            cause = f"they add up to {TIME.show(total)}, in a period of {TIME.show(period.value)}."
            scope.error(period.path, "is shorter than its holds", cause, fix)
            return
        if self.in_order and not isinstance(period, Fixed):
            cause = "the blocks are followed in their own order."
            scope.error(period.path, "cannot be random", cause, "give it a fixed value.")
        overrun = RangeCheck(
            path=period.path,
            excess=lambda x: sum(hold.at(x) for hold in holds) - period.at(x) * (1 + 1e-9),
            fault="is shorter than its holds",
            treatment="the holds count in full, which overstates the creep damage",
            fix=fix,
            refuse_above=1.0,
        )
        scope.range_checks.append(overrun)

    def _check_temperatures(self) -> None:
        applied = [
            (block.temperature or part.temperature, isinstance(block, Hold))
            for part in self._loadings
            for block in part.blocks or ()
        ]
        records = (plan for plan in self._plans if isinstance(plan, RecordPlan))
        applied += [(plan.loading.temperature, kind) for plan in records for kind in plan.wears]
        mechanisms = {kind: Mechanism(self.material, kind) for kind in (True, False)}
        used = [
            temperature.meaning
            for temperature, kind in applied
            if temperature and (not mechanisms[kind].is_known or mechanisms[kind].takes_temperature)
        ]
        given = [part.temperature for part in self._loadings if part.damage is None]
        for temperature in (
            [*given, *(temperature for temperature, _ in applied)]
            if None not in self._plans
            else ()
        ):
            if temperature and temperature.meaning not in used:
                self.scope.doubt(
                    temperature.path,
                    "is used by no law",
                    "no law reads a block's temperature.",
                    "remove it, or give the law a temperature axis or constants by_temperature.",
                )


def _is_timed(part: Loading) -> bool:
    """Otherwise age is counted in cycles."""
    if part.history is not None:
        return part.history.has("time")
    if part.damage is not None:
        return part.duration is not None and part.duration.unit.dimension == TIME
    return part.period is not None or any(
        isinstance(b, Hold) or b.duration for b in part.blocks or ()
    )


def _if_it_matters(
    range_check: RangeCheck, usage: Usage, everything: list[Usage], x: Inputs
) -> Real:
    """Positive only where the block does a hundredth of the damage; of 1, if one is endless."""
    ended = sum(each.damage(x) for each in everything if each.amount)
    total = ended if everything[-1].amount else 1.0
    return np.minimum(range_check.excess(x), usage.damage(x) / np.maximum(total, 1e-300) - 0.01)


def _log_life_of(damage: Value, x: Inputs) -> Real:
    return -np.log(damage.at(x))


def _undamaged(_: Inputs) -> Real:
    return np.float64(np.inf)
