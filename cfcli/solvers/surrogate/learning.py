"""Active learning: call the program where that most reduces the doubt of the wanted rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field

import numpy as np

from cfcli.core.event import Event
from cfcli.core.tables import Life, Row
from cfcli.graph.arrays import Array
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import Curve
from cfcli.solvers.curves.estimator import CurveRequest
from cfcli.solvers.curves.event_estimator import EventEstimator
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.reliability.estimate import Estimate, reliability_index
from cfcli.solvers.sampling.subset_simulation import simulate
from cfcli.solvers.surrogate.design import most_instructive, probing_points
from cfcli.solvers.surrogate.doubt import EventDoubt
from cfcli.solvers.surrogate.row_doubt import RowDoubt, RowDoubts, Target
from cfcli.solvers.surrogate.surrogate import DOUBT_IN_STDS
from cfcli.solvers.surrogate.training import Training

# No calls are spent on a probability that is surely below this. They would lie over seven standard
# deviations out, where few programs still work.
NEGLIGIBLE = 1e-12

_ROOM = 0.85  # The learning aims this much lower, since the last assessment has other samples.
_ROUGHLY_KNOWN = 0.5  # the relative doubt at which the distance of failure is known well enough
_NEAREST_PROBE, _FURTHEST_PROBE = 3.0, 7.0  # in standard deviations
_MOST_CANDIDATES = 400
_SAME_LIFE = 0.03  # A life that moves by less than this share needs no further calls.
_SAMPLES_FOR_A_LIFE = 2000


@dataclass(frozen=True, kw_only=True)
class LearningStep(Row):
    """The surrogate's estimate of one probability after some calls, with its doubt."""

    table = "learning"
    calls: int
    limit_state: str
    at: float | None
    pf: float
    lower: float
    upper: float


@dataclass(eq=False)
class ActiveLearning:
    """Trains a surrogate until it gives each wanted probability to a tolerance."""

    doubts: RowDoubts
    requests: Mapping[str, CurveRequest]  # by limit state
    tolerance: float  # the relative half-width that the surrogate's doubt may have
    progress: Callable[[], None]
    steps: list[LearningStep] = field(default_factory=list)
    _probed: float = 0.0  # the distance up to which the axes have been tried

    @property
    def _training(self) -> Training:
        return self.doubts.training

    @property
    def _calls(self) -> int:
        return int(self._training.calls[0].shape[1])

    def learn(self) -> None:
        """Call the program until every row is settled, or until no calls are left."""
        before = -1
        # Calls for one row change the surrogate of the others, so the last round makes none.
        while before != self._calls and self._training.calls_left:
            is_first, before = before < 0, self._calls
            for target in self._targets():
                self._settle(target, confirms=is_first and before == self._calls)

    def _targets(self) -> Iterator[Target]:
        """Yield the rows, with the oldest age first, since early ages may never be settled."""
        for name, request in self.requests.items():
            for probability in request.life_targets:
                known = None
                while self._training.calls_left and (life := self._life(name, probability)):
                    if known and abs(math.log(life / known)) < _SAME_LIFE:
                        break
                    before, known = self._calls, life
                    yield Target(name, life, request.evidence)
                    if before == self._calls:
                        break
        rows = {Target(n, age, r.evidence) for n, r in self.requests.items() for age in r.ages}
        for name, request in self.requests.items():
            rows |= {
                Target(name, window.stop, request.evidence.surviving_to(window.start))
                for window in request.hazard_windows
            }
        order = list(self.requests)
        yield from sorted(
            (row for row in rows if not row.evidence.rules_out(row.age)),
            key=lambda row: (
                -math.inf if row.age is None else -row.age,
                order.index(row.name),
                row.evidence.survived or 0.0,
            ),
        )

    def _life(self, name: str, probability: float) -> float | None:
        """Return roughly the life that the surrogate gives now."""

        def solve(event: Event, _: float) -> Estimate:
            rng = np.random.default_rng(self._training.seed)
            return simulate(event, _SAMPLES_FOR_A_LIFE, math.inf, 0, rng)[0]

        problem, request = self.doubts.problem, self.requests[name]
        curve = Curve(EventEstimator(problem, name, solve, lambda _: None))
        with self.doubts.coupling.answering(self._training.surrogate):
            row, *_ = find_life(problem, name, probability, request.evidence, request.ages, curve)
        assert isinstance(row, Life)
        return row.life if row.life and not request.evidence.rules_out(row.life) else None

    def _settle(self, target: Target, *, confirms: bool) -> None:
        """Call the program until the row's doubt is small, and still is after a further call."""
        if not self.doubts.has_any(target):
            return
        is_unconfirmed = confirms
        while self._training.calls_left:
            self.progress()
            doubt = self.doubts.of(target)
            if doubt.half_width <= _ROOM * self.tolerance and not is_unconfirmed:
                doubt = self.doubts.of(target, is_fine=True)
            self._note(doubt)
            is_small = doubt.half_width <= _ROOM * self.tolerance
            is_hopeless = doubt.most < NEGLIGIBLE or not doubt.source.u.size
            if (is_hopeless or doubt.half_width < _ROUGHLY_KNOWN) and self._probes(doubt):
                continue
            if is_hopeless or (is_small and not is_unconfirmed):
                return
            before, is_unconfirmed = self._calls, not is_small
            self._training.call(self._best_calls(doubt.source))
            if before == self._calls:
                return

    def _note(self, doubt: RowDoubt) -> None:
        pf, (down, up) = doubt.source.pf, doubt.source.reach
        place, calls = doubt.source.event.place, self._calls
        self.steps.append(LearningStep(calls=calls, **place, pf=pf, lower=pf - down, upper=pf + up))

    def _probes(self, doubt: RowDoubt) -> bool:
        """Call the program on each axis beyond the failures found, unless that has been done."""
        index = reliability_index(min(doubt.source.best, 0.5))
        distance = float(np.clip(index + 1, _NEAREST_PROBE, _FURTHEST_PROBE))
        # A negligible row is worth one set of probes only if no other row has had any.
        if distance < self._probed + 1.5 or (self._probed and doubt.most < NEGLIGIBLE):
            return False
        self._probed, inputs = distance, self._training.inputs
        self._training.call(inputs.at(probing_points(inputs.dimension, distance)))
        return True

    def _best_calls(self, doubt: EventDoubt) -> Array:
        """Return the inputs at which calls would best decide the points that are in doubt."""
        from scipy.special import ndtr

        training, surrogate = self._training, self._training.surrogate
        open_points = doubt.doubtful()
        if not open_points.u.size:
            return training.calls[0][:, :0]
        some = np.unique(np.linspace(0, open_points.u.shape[1] - 1, _MOST_CANDIDATES).astype(int))
        inputs = self.doubts.inputs_at(open_points)[:, some]
        margins = open_points.margins
        best = margins.best[some]
        moves = np.where(best > 0, margins.falls[:, some], margins.rises[:, some])
        spread = np.maximum(np.linalg.norm(moves, axis=0), 1e-300)
        # Each output has its share of the chance that a point is on the wrong side.
        weights = ndtr(-DOUBT_IN_STDS * np.abs(best) / spread) * np.square(moves / spread)
        usable = training.may_be_called_at(inputs)
        processes = [surrogate.process(output) for output in doubt.outputs]
        assert training.evaluator is not None
        count = training.evaluator.parallel
        chosen = most_instructive(processes, inputs[:, usable], weights[:, usable], count)
        return inputs[:, usable][:, chosen]
