"""The growth of a crack as systems of ODEs: one for each block, and one for many periods at once.

The state is the progress, ln of each size, and the fraction of creep life that is used up. Where
the crack has later forms, the damage of the section that each would be left with comes before that.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial, reduce
from itertools import accumulate

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.hoisting import LoopInvariants
from cfcli.graph.ode_system import Equations, OdeProgram, OdeSystem, Tolerance
from cfcli.loading.sequence import LoadSequence
from cfcli.materials.crack_growth_laws import KPower
from cfcli.models.crack_growth.assessment import LEAST_VALUE
from cfcli.models.crack_growth.component import CrackedComponent
from cfcli.models.crack_growth.crack import Crack
from cfcli.models.crack_growth.history_state import NOT_REACHED, Controls, EventFunction
from cfcli.models.crack_growth.load_order import is_order_immaterial
from cfcli.models.crack_growth.resolution import allowed_share, drivers
from cfcli.probability.marginals import Marginal

# These errors per step keep a probability within the accuracy that the routine states.
_PROGRESS, _SIZE, _DAMAGE = Tolerance(0.0, 3e-7), Tolerance(1.5e-7), Tolerance(1e-30, 3e-5)
# A crack may spend most of its life in a dip of K, where a small error in size is a long time.
_SIZE_IF_UNEVEN = _SIZE._replace(of_change=3e-6)
_ROUGHEST = 1e-4  # the second-order part of one period's growth, up to which periods are averaged


class CrackOdeSystems:
    """The systems of ODEs of one cracked component.

    In `program` they are numbered by block, and those of the recurring sequences follow.
    """

    def __init__(
        self, part: CrackedComponent, marginals: Mapping[str, Marginal], medians: Inputs
    ) -> None:
        self.part, self._marginals, self._medians = part, marginals, medians
        self.invariants = LoopInvariants(list(marginals))
        self.recurring = [each for each in part.schedule.sequences if each.period is not None]
        size = _SIZE_IF_UNEVEN if part.is_uneven else _SIZE
        self.later_damages = (len(part.forms) - 1) * part.can_rupture
        sizes, damages = [size] * len(part.geometry.tips), [_DAMAGE] * (self.later_damages + 1)
        self._tolerances = [_PROGRESS, *sizes, *damages]

    @cached_property
    def of_blocks(self) -> list[OdeSystem]:
        """The system of each block."""
        return [
            self._system(partial(self._block_equations, block), [block])
            for block in range(len(self.part.blocks))
        ]

    @cached_property
    def exactly_averaged(self) -> list[LoadSequence]:
        """The recurring sequences of several blocks in which the order is immaterial."""
        several = (each for each in self.recurring if len(each.blocks) > 1)
        return [s for s in several if is_order_immaterial(self.part, s.blocks, self._marginals)]

    @cached_property
    def program(self) -> OdeProgram:
        """All the systems, packed for the compiled loop."""
        averaged = [
            self._system(partial(self._period_equations, sequence), sequence.blocks)
            for sequence in self.recurring
        ]
        return OdeProgram([*self.of_blocks, *averaged], self._tolerances)

    @cached_property
    def powers(self) -> Array:
        """The `power` of each system of the program."""
        return np.array([*map(self.power, [*range(len(self.part.blocks)), *self.recurring])])

    @cached_property
    def _primary_power(self) -> float:
        law = self.part.material.creep_growth
        if law is None or isinstance(law, KPower) or not self.part.creep_blocks:
            return 1.0
        sizes = self.part.geometry.initial(self._medians)
        crack = self.part.under(self.part.creep_blocks[0], self._medians, sizes).at_creep_load
        slope = float(law.exponent(crack.conditions) * (crack.creep_curve.phi - 1))
        return min(2 / (1 + slope), 20.0) if slope < 0 else 1.0

    def power(self, block: int | LoadSequence) -> float:
        """Return k, where (origin + progress)^k − origin^k is the amount done.

        Primary creep grows a crack as time^(2/k), infinitely fast at first. In the progress, that
        is a parabola. The amount of a recurring sequence is its number of periods.
        """
        blocks = block.blocks if isinstance(block, LoadSequence) else [block]
        return 1.0 if set(blocks).isdisjoint(self.part.creep_blocks) else self._primary_power

    def _system(self, equations: Equations, blocks: Sequence[int]) -> OdeSystem:
        def step_limit(start: list[Real], end: list[Real], x: Inputs) -> Real:
            return allowed_share(self.part, blocks, start[1:-1], end[1:-1], x)

        limit = step_limit if self.part.is_uneven else None
        states, controls = len(self._tolerances), len(Controls._fields)
        law = self.part.material.fatigue_growth
        has_threshold = law is not None and law.threshold is not None
        creeps = not set(blocks).isdisjoint(self.part.creep_blocks)
        is_smooth = not (self.part.is_uneven or has_threshold or creeps)
        return OdeSystem(equations, states, controls, self.invariants, limit, is_smooth=is_smooth)

    def _amount(
        self, block: int | LoadSequence, progress: Real, controls: Controls
    ) -> tuple[Real, Real]:
        """Return the amount done, and its rate by the progress."""
        if (k := self.power(block)) == 1:
            return progress, 1.0
        u = np.maximum(controls.origin + progress, LEAST_VALUE ** (1 / k))
        power = u**k
        return power - controls.offset, k * power / u

    def _crack(self, block: int, x: Inputs, log_sizes: Sequence[Real]) -> Crack:
        sizes = [np.exp(log) for log in log_sizes[: len(self.part.geometry.tips)]]
        return self.part.under(block, x, sizes)

    def _rates(self, block: int, crack: Crack, held: Real, controls: Controls) -> list[Real]:
        """Return the rates of ln of each size and of each damage, per unit of a block's amount."""
        fatigue = crack.fatigue_growth(relief=controls.relief if self.part.is_uneven else 0.0)
        growths = [controls.fatigue_factor * growth for growth in fatigue]
        damages: list[Real] = [0.0] * (self.later_damages + 1)
        if block in self.part.creep_blocks:
            hold = self.part.schedule.steps[block].hold(crack.x)
            creep = crack.creep_growth(np.log(np.maximum(held, LEAST_VALUE)))
            hours = hold * controls.creep_factor
            growths = [each + hours * rate for each, rate in zip(growths, creep, strict=True)]
            if self.part.can_rupture:
                rates = self._rupture_rates(block, crack)
                damages = [np.where(controls.counts_damage, hold * rate, 0.0) for rate in rates]
        return [growth / size for growth, size in zip(growths, crack.sizes, strict=True)] + damages

    def _rupture_rates(self, block: int, crack: Crack) -> list[Real]:
        """Return the creep damage in an hour for each later form of the crack, and then its own.

        Until the crack takes a form, that form's section is no more stressed than it would be then,
        and no more than the present ligament is.
        """
        later = self.part.in_each_form(block, crack.x, crack.sizes)[1:]
        own, *others = accumulate((each.rupture_rate() for each in [crack, *later]), np.minimum)
        return [*others, own]

    def _event_functions(self, block: int, crack: Crack) -> list[Real]:
        deep = self.part.geometry.excess_depth(crack.x, crack.sizes, crack.load)
        creeps = self.part.can_rupture and block in self.part.creep_blocks
        outputs = self.part.watched_of(crack)
        return [
            crack.fracture(),
            crack.collapse(),
            -1.0,
            -1.0 if deep is None else deep,
            crack.at_creep_load.beyond_creep_life() if creeps else -1.0,
            *outputs,
            *(-output for output in outputs),
        ]

    def _block_equations(
        self, block: int, state: list[Real], given: list[Real], x: Inputs
    ) -> tuple[list[Real], list[Real]]:
        controls, crack = Controls(*given), self._crack(block, x, state[1:-1])
        amount, pace = self._amount(block, state[0], controls)
        held = controls.held + self.part.schedule.steps[block].hold(x) * amount
        rates = self._rates(block, crack, held, controls)
        return [pace * rate for rate in rates], self._event_functions(block, crack)

    def _period_equations(
        self, sequence: LoadSequence, state: list[Real], given: list[Real], x: Inputs
    ) -> tuple[list[Real], list[Real]]:
        """Return the smooth equations that meet the states at whole periods, to second order.

        Each block sees the crack as it stands in the middle of that block, measured from the
        middle of the period. Where the order of the blocks is immaterial, their plain sum is exact.
        """
        controls, schedule, logs = Controls(*given), self.part.schedule, state[1:-1]
        periods, pace = self._amount(sequence, state[0], controls)
        amounts, blocks = schedule.amounts(x), sequence.blocks
        holds = [amounts[b] * schedule.steps[b].hold(x) for b in blocks]
        held = controls.held + controls.direction * sum(holds) * periods
        times = [held + offset for offset in _from_middle(holds)]

        def changes(cracks: list[Crack]) -> list[tuple[Real, ...]]:
            rows = [
                [amounts[b] * rate for rate in self._rates(b, crack, time, controls)]
                for b, crack, time in zip(blocks, cracks, times, strict=True)
            ]
            return list(zip(*rows, strict=True))

        cracks = [self._crack(b, x, logs) for b in blocks]
        first = second = changes(cracks)
        if len(blocks) > 1 and sequence not in self.exactly_averaged:
            shifts = [[np.clip(s, -1.0, 1.0) for s in _from_middle(tip)] for tip in first[:-1]]
            moved = [
                [log + s for log, s in zip(logs, own, strict=True)]
                for own in zip(*shifts, strict=True)
            ]
            second = changes([self._crack(b, x, at) for b, at in zip(blocks, moved, strict=True)])
        rough: Real = sum(
            np.abs(after - before)
            for befores, afters in zip(first, second, strict=True)
            for before, after in zip(befores, afters, strict=True)
        )
        each = [
            [
                np.where(amounts[b] > 0, event, NOT_REACHED)
                for event in self._event_functions(b, crack)
            ]
            for b, crack in zip(blocks, cracks, strict=True)
        ]
        events = [reduce(np.maximum, column) for column in zip(*each, strict=True)]
        if self.part.is_uneven and len(blocks) > 1:
            rough = rough + self._bend(sequence, x, logs, np.minimum(sum(first[0]), 1.0))
            # There a block acts at a few depths only, and may never meet a peak between them.
            events = [np.where(rough > 2 * _ROUGHEST, NOT_REACHED, event) for event in events]
        events[EventFunction.ROUGH] = np.log(np.clip(rough / _ROUGHEST, 1e-3, 1e3))
        return [controls.direction * pace * sum(parts) for parts in second], events

    def _bend(self, sequence: LoadSequence, x: Inputs, logs: Sequence[Real], growth: Real) -> Real:
        """Return how far K or the reference stress departs from a line in one period's growth."""
        bends = []
        for block in sequence.blocks:
            around = ([logs[0] + shift, *logs[1:]] for shift in (-growth, 0.0, growth))
            values = zip(*(drivers(self._crack(block, x, at)) for at in around), strict=True)
            bends += [
                np.abs(before - 2 * here + after) / np.maximum(np.abs(here), LEAST_VALUE)
                for before, here, after in values
            ]
        return reduce(np.maximum, bends)


def _from_middle(parts: Sequence[Real]) -> list[Real]:
    """Return the middle of each part, measured from the middle of their sum."""
    before, offsets = -sum(parts) / 2, []
    for part in parts:
        offsets.append(before + part / 2)
        before = before + part
    return offsets
