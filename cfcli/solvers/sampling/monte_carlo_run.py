"""Count failures and describe outputs, for many limit states and ages in one pass of samples."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np

from cfcli.core.event import Age
from cfcli.core.model import HasLife, Output, ValidityFlag
from cfcli.core.problem import Problem, trace_over
from cfcli.core.tables import Share
from cfcli.graph.arrays import Indices, Inputs, Real, is_fixed
from cfcli.graph.budget import counted_blocks, room
from cfcli.graph.evaluation import cost, evaluator
from cfcli.graph.normal_curve import CURVE_REACH
from cfcli.graph.tape import Tape, TapeResult, lower
from cfcli.graph.tracing import Trace
from cfcli.probability.single_plan import with_single_precision
from cfcli.probability.tally import SHARED_BLOCKS, EvaluatedBatch, Tally, TallyPlan, tally_batch
from cfcli.quick_dataclass import dataclass

# The samples in one random stream; changing them changes every seeded result.
BLOCK = 2**18
_BATCH_BLOCK = 2**13
# So many samples are the same in both random streams, and always in double precision.
SHARED_SAMPLES = SHARED_BLOCKS * BLOCK
_MOST_KEPT = SHARED_SAMPLES  # of each output, for its quantiles
_PILOT = 2**12  # These samples show the scatter of each output, which rounding must be far below.
_MOST_KEPT_VALUES = 2**24

Key = tuple[str, Age]
Mapper = Callable[[Callable[[int], Tally], Iterable[int]], Iterator[Tally]]


def warm_up(*, single: bool = False) -> None:
    """Compile the sampler, so that this does not count as solving time."""
    trace, none = Trace(1), np.empty(0, np.int64)
    plan = TallyPlan(lower(trace, trace.inputs), 0, none, np.empty(0), none, np.empty(0), none)
    if single:
        plan = with_single_precision(replace(plan, random_stream=2), np.empty((0, 1)))
    _sample(plan, SHARED_SAMPLES + 1, 0, SHARED_BLOCKS)


@dataclass(frozen=True, eq=False)
class MonteCarloRun:
    """A plan for plain sampling: what to count, keep and describe in each sample."""

    problem: Problem
    trace: Trace
    x: Inputs
    plan: TallyPlan
    index: Mapping[Key, int]  # into the tally's counts
    lives: Mapping[str, int]  # the register of each limit state that has one
    outputs: Sequence[Output]
    output_results: Sequence[TapeResult]
    validity_flags: Sequence[ValidityFlag]  # their counts come last
    affordable: int  # the samples that take roughly half a minute
    allows_single_precision: bool = False
    _may_fail: dict[Key, bool] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        problem: Problem,
        wanted: Mapping[str, Sequence[Age]],
        outputs: Callable[[Inputs], list[Output]],
        validity_flags: Sequence[ValidityFlag],
        seed: int,
        *,
        with_lives: bool = False,
        is_quasi_random: bool = False,
    ) -> MonteCarloRun:
        """Trace the wanted limit states, outputs and flags, and plan their sampling."""

        def everything(x: Inputs) -> list[Real]:
            lives, margins = _measures(problem, wanted, x)
            values = [value for each in outputs(x) for value in (each.value, each.ended)]
            excesses = problem.model.excesses(x, validity_flags)
            return [*lives.values(), *margins.values(), *values, *excesses]

        _, trace, x = trace_over(problem.space, everything)
        with np.errstate(all="ignore"):
            return cls._planned(
                problem,
                trace,
                x,
                wanted,
                outputs(x),
                validity_flags,
                seed,
                with_lives=with_lives,
                is_quasi_random=is_quasi_random,
            )

    def recount(self, wanted: Mapping[str, Sequence[Age]]) -> MonteCarloRun:
        """Return a run that counts the failures at other ages, in the same samples."""
        run = self._planned(self.problem, self.trace, self.x, wanted, [], [], self.plan.seed)
        return run.on_stream(self.plan.random_stream, self.allows_single_precision)

    def on_stream(self, random_stream: int, allows_single_precision: bool) -> MonteCarloRun:
        """Return the run with this random stream. Only stream 2 has a form in single precision."""
        return replace(
            self,
            plan=replace(self.plan, random_stream=random_stream),
            allows_single_precision=allows_single_precision and random_stream == 2,
        )

    @classmethod
    def _planned(
        cls,
        problem: Problem,
        trace: Trace,
        x: Inputs,
        wanted: Mapping[str, Sequence[Age]],
        outputs: Sequence[Output],
        validity_flags: Sequence[ValidityFlag],
        seed: int,
        *,
        with_lives: bool = False,
        is_quasi_random: bool = False,
    ) -> MonteCarloRun:
        lives, margins = _measures(problem, wanted, x)
        exact = [*lives.values(), *margins.values(), *problem.model.excesses(x, validity_flags)]
        values = [each.value for each in outputs]
        program = _program(trace, exact, outputs, compiles=not is_quasi_random)
        registers = iter(int(result.register or 0) for result in program.results[: len(exact)])
        life_registers = {name: next(registers) for name in lives}
        tests = {key: (next(registers), 0.0) for key in margins}
        for name, register in life_registers.items():
            tests |= {(name, age): (register, _last(age)) for age in wanted[name]}
        counted = [*tests.values(), *((register, 0.0) for register in registers)]
        # Moments are summed about a typical value, so that a small variance does not cancel.
        # A program's outputs have too few digits for that to be worth a call.
        typical = np.zeros(len(exact) + len(values))
        if not problem.has_program:
            wanted_there = [*exact, *values, *(each.ended for each in outputs)]
            there = evaluator(trace, wanted_there)(np.zeros((trace.dimension, 1)))[:, 0]
            typical, has_failed = there[: typical.size], there[typical.size :]
            # The last value of a part that has failed can be vast, and is not typical of the rest.
            typical[len(exact) :][has_failed > 0] = np.nan
        centres = {
            result.register: (value - result.offset) / result.scale if np.isfinite(value) else 0.0
            for result, value in [*zip(program.results, typical, strict=True)][::-1]
            if result.register is not None
        }
        results = program.results[len(exact) :]
        plan = TallyPlan(
            program=program,
            seed=seed,
            counted=np.array([register for register, _ in counted], np.int64),
            thresholds=np.array([threshold for _, threshold in counted], np.float64),
            watched=np.array(list(centres), np.int64),
            centres=np.array(list(centres.values()), np.float64),
            binned=np.array(list(life_registers.values()) if with_lives else [], np.int64),
            described=len({result.register for result in results} - {None}),
            is_quasi_random=is_quasi_random and trace.dimension > 0,
        )
        index = {key: position for position, key in enumerate(tests)}
        # A tape runs several times as fast as the NumPy code that the cost describes.
        nanoseconds = 2e11 if isinstance(program, Tape) else 4e10
        most = min(10**9, int(nanoseconds / cost(trace, [*exact, *values])))
        return cls(
            problem, trace, x, plan, index, life_registers, outputs, results, validity_flags, most
        )

    def run(
        self,
        samples: int,
        mapper: Mapper,
        progress: Callable[[float], None],
        enough: Callable[[Tally], bool] | None = None,
    ) -> tuple[Tally, dict[int, Indices]]:
        """Return the tally, and the counts each time the number of blocks doubles."""
        keep = min(samples, _MOST_KEPT, _MOST_KEPT_VALUES // max(self.plan.described, 1))
        tally, history = Tally.empty(self.plan, 0, keep), {}
        each = _block_size(self.plan)
        for size in (BLOCK // 256, BLOCK // 16):  # a block's first samples, for an early point
            if size < min(samples, each) and samples + size <= room():
                early = partial(_sample, self.plan, size, 0)
                (first,) = counted_blocks(map, early, size, each)
                history[size] = first.counts
        work = partial(_sample, self._plan_for(samples), samples, keep)
        blocks = counted_blocks(mapper, work, samples, each, may_stop=enough is not None)
        for number, block in enumerate(blocks, start=1):
            with np.errstate(invalid="ignore", over="ignore"):
                tally.add(block)
            if number.bit_count() == 1:
                history[tally.samples] = tally.counts.copy()
            progress(tally.samples / samples)
            if enough and enough(tally):
                break
        tally.kept = tally.kept[:, : tally.samples]
        return tally, history | {tally.samples: tally.counts}

    def _plan_for(self, samples: int) -> TallyPlan:
        """Return the plan, with a form in single precision if the run is long and that is safe."""
        is_compiled = isinstance(self.plan.program, Tape)
        if not (self.allows_single_precision and is_compiled and samples > SHARED_SAMPLES):
            return self.plan
        # The pilot is the run's own first samples, so it counts as no further evaluations.
        return with_single_precision(self.plan, _sample(self.plan, _PILOT, _PILOT, 0).kept)

    def has(self, name: str, age: Age) -> bool:
        """Return whether it counts the failures of a limit state by this age."""
        return (name, age) in self.index

    def may_fail(self, name: str, age: Age) -> bool:
        """Return False if it is proved that no input reaches a limit state by this age."""
        if (name, age) not in self._may_fail:
            self._may_fail[name, age] = self.problem.event(name, age).outcome is not False
        return self._may_fail[name, age]

    def failures(
        self, counts: Indices, samples: int, name: str, age: Age, since: float | None = None
    ) -> tuple[int, int]:
        """Return the failures by the age among the survivors of `since`, and their number."""
        early = 0 if since is None else int(counts[self.index[name, since]])
        return max(int(counts[self.index[name, age]]) - early, 0), samples - early

    def undefined(self, tally: Tally, name: str, age: Age) -> int:
        """Return the number of samples in which a limit state was NaN."""
        register = self.lives.get(name)
        register = self.plan.counted[self.index[name, age]] if register is None else register
        return int(tally.undefined[self.plan.watched == register][0])

    def histogram(self, tally: Tally, name: str) -> Indices:
        """Return the histogram of a limit state's lives."""
        histogram: Indices = tally.histograms[list(self.lives).index(name)]
        return histogram

    def shares(self, tally: Tally) -> list[Share]:
        """Return the share of the samples that raise each validity flag."""
        n, spared = tally.samples, tally.counts[len(self.index) :].tolist()
        return [
            Share(circumstance=c.name, after=c.after, at=c.age, share=(n - count) / n, samples=n)
            for c, count in zip(self.validity_flags, spared, strict=True)
        ]


def _program(
    trace: Trace, exact: Sequence[Real], outputs: Sequence[Output], *, compiles: bool
) -> Tape | EvaluatedBatch:
    values = [each.value for each in outputs]
    if compiles and trace.is_transparent and all(is_fixed(each.ended) for each in outputs):
        return lower(trace, exact, values, reach=CURVE_REACH)
    rows = [*exact, *values]
    results = tuple(TapeResult(row, 1.0, 0.0) for row in range(len(rows)))
    masks = {len(exact) + i: len(rows) + i for i in range(len(outputs))}
    evaluate = evaluator(trace, [*rows, *(each.ended for each in outputs)])
    return EvaluatedBatch(trace.dimension, evaluate, results, masks)


def _measures(
    problem: Problem, wanted: Mapping[str, Sequence[Age]], x: Inputs
) -> tuple[dict[str, Real], dict[Key, Real]]:
    """Return the life of each limit state that knows it, and the others' margins at each age."""
    lives: dict[str, Real] = {}
    margins: dict[Key, Real] = {}
    with np.errstate(all="ignore"):
        for name, ages in wanted.items():
            if isinstance(state := problem.limit_states[name], HasLife):
                lives[name] = state.life(x)
            else:
                margins |= {(name, age): state.margin(x, age) for age in ages}
    return lives, margins


def _last(age: Age) -> float:
    return sys.float_info.max if age is None else age


def _sample(plan: TallyPlan, samples: int, keep: int, block: int) -> Tally:
    """Tally one block of a run that has so many samples, and that keeps its first `keep`."""
    size, tally = _block_size(plan), tally_batch
    if isinstance(plan.program, Tape):
        from cfcli.probability.compiled.sampler import sample_block as tally
    start = block * size
    return tally(plan, block, min(size, samples - start), min(size, max(0, keep - start)))


def _block_size(plan: TallyPlan) -> int:
    return BLOCK if isinstance(plan.program, Tape) else _BATCH_BLOCK
