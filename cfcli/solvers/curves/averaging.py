"""The estimator of a limit state whose probability is an average of conditional ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import field, replace
from functools import partial

import numpy as np
from typing_extensions import override

from cfcli.core.conditional import Conditional
from cfcli.core.event import Age
from cfcli.core.evidence import NO_EVIDENCE, Evidence
from cfcli.core.notes import NoteCode
from cfcli.core.problem import Problem
from cfcli.core.tables import Row
from cfcli.graph.arrays import Array, Indices
from cfcli.graph.budget import OutOfEvaluations, affordable_levels, aiming_at, if_affordable, room
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.curve import finished
from cfcli.solvers.curves.estimator import CurveRequest, Estimator, JointEstimate, Review
from cfcli.solvers.curves.event_tables import event_rows, hazard_row
from cfcli.solvers.curves.undefined import with_undefined
from cfcli.solvers.method import Averaging, Context
from cfcli.solvers.reliability.estimate import Estimate, RouteStep, agree
from cfcli.solvers.sampling import averages, averaging_density
from cfcli.solvers.sampling.averages import AveragingLevel, ConditionalIntegrand
from cfcli.solvers.sampling.averaging_density import SearchOverAges

_CHECK_TOLERANCE = 0.01  # is enough for a route that only confirms
_GRID_TOLERANCE = 3e-3  # for the grid of ages within one sample, where the method has no goal
_FEWEST_SAMPLES = 2048  # Bounds from fewer may be narrow by chance.
_FEWEST_THRIFTY_SAMPLES = 16
_SHARE_BEFORE_A_CHECK = 0.5  # of the evaluations that a limit leaves
_THRIFTY = "max_evaluations allows only a few samples and no check, so the bounds are rough"
_PATIENCE = 8000  # samples, after which ages that lag far behind get a density of their own
_DEFAULT_NANOSECONDS = 1e10
_LONG_NANOSECONDS = 2e8
_TYPICAL_SIMULATION = 0.1  # as a share of the most that one may cost
_SHARE_OF_SURVIVAL = 0.3  # of the tolerance
_ROUNDING = 1e-9  # of a sum of many terms


@dataclass(frozen=True, slots=True)
class _AtOneAge:
    joint: JointEstimate
    others: Sequence[Estimate]  # the density of the age at failure, then failure with each count


@dataclass(eq=False)
class AveragingEstimator(Estimator):
    """Averages the probability given most inputs, at all the ages from one set of samples."""

    hazard_window = 0.02
    serves_all_ages = True

    problem: Problem
    name: str
    conditional: Conditional
    how: Averaging
    context: Context
    is_thrifty: bool = False  # It fits no density, since a limit allows too few evaluations.
    _ages: Sequence[float] = field(default=(), init=False)  # that are solved together
    _solved: dict[Evidence, dict[float, _AtOneAge]] = field(default_factory=dict, init=False)
    _search: SearchOverAges = field(default_factory=SearchOverAges, init=False)
    _is_long: bool = field(default=False, init=False)
    _expected: Evidence = field(default=NO_EVIDENCE, init=False)

    def __post_init__(self) -> None:
        if self.conditional.simulates and self.how.simulated_tolerance:
            self.how = replace(self.how, tolerance=self.how.simulated_tolerance)

    def thrifty(self) -> AveragingEstimator:
        """Return the estimator that serves where `max_evaluations` is too small for this one."""
        how = replace(self.how, route="importance sampling", check=None)
        thrifty = AveragingEstimator(self.problem, self.name, self.conditional, how, self.context)
        thrifty.is_thrifty = True
        return thrifty

    @override
    def expect(self, request: CurveRequest) -> None:
        self._ages = [age for age in request.ages if age is not None]
        self._expected = request.evidence

    @override
    def joint(self, age: Age, evidence: Evidence, *, final: bool) -> JointEstimate:
        assert age is not None
        if final and evidence == self._expected and age in self._ages:
            return self._at_all_ages(evidence)[age].joint
        return self._solve([age], evidence, final=final)[age].joint

    @override
    def exact_hazard_rows(self, request: CurveRequest) -> Iterable[Row] | None:
        if self.conditional.arrivals(self.problem.space.medians, np.ones(1)) is None:
            return None
        if not self._ages:
            return []
        solved = self._at_all_ages(NO_EVIDENCE)
        hazards = [
            hazard_row(self.name, age, finished(solved[age].joint), solved[age].others[0])
            for age in self._ages
            if age
        ]
        with_counts = {age: solved[age].others[1:] for age in self._ages}
        return [*hazards, *event_rows(self.name, self.conditional, self.problem.space, with_counts)]

    def _at_all_ages(self, evidence: Evidence) -> dict[float, _AtOneAge]:
        if evidence not in self._solved:
            self._solved[evidence] = self._solve(self._ages, evidence, final=True)
        return self._solved[evidence]

    def _solve(
        self, ages: Sequence[float], evidence: Evidence, *, final: bool
    ) -> dict[float, _AtOneAge]:
        survived = [] if evidence.survived is None else [evidence.survived]
        rising = np.unique([*survived, *(age for age in ages if not evidence.rules_out(age))])
        integrand = ConditionalIntegrand(
            self.conditional, self.problem.space, rising, bool(survived)
        )
        with aiming_at(room() * (_SHARE_BEFORE_A_CHECK if final and self.how.check else 1.0)):
            found = self._average(self.how, integrand, 0)
        if final and self.how.check:
            check = Averaging(self.how.check, max(self.how.tolerance, _CHECK_TOLERANCE))
            for own, other in zip(found, self._average(check, integrand, 1), strict=True):
                own[0] = _checked(own[0], other[0], self.how)
        reviews: list[Review | None] = [None] * len(found)
        if final and self.conditional.undefined.inputs is not None:
            weighed = if_affordable(lambda: self._reviews_of_undefined(found, integrand))
            reviews = weighed or [_with_unweighed_undefined for _ in found]
        survival = found[0][0].complement() if survived else None
        return {
            age: _AtOneAge(JointEstimate(own, survival, self.how.tolerance, review=review), others)
            for age, (own, *others), review in zip(rising.tolist(), found, reviews, strict=True)
        }

    def _reviews_of_undefined(
        self, found: list[list[Estimate]], integrand: ConditionalIntegrand
    ) -> list[Review | None]:
        """A NaN counts as failure. Solving with it as survival shows what that adds at each age."""
        undefined = self.conditional.undefined
        inputs = sorted((undefined.inputs or {}).items())[:6]
        shown = ", ".join(f"{name} = {self.problem.show(name, value)}" for name, value in inputs)
        place = f"the limit state is not a number (NaN) at {shown or 'some ages'}"
        undefined.fails = False
        try:
            if room() < found[0][0].evaluations:  # Only the same samples show the difference.
                raise OutOfEvaluations
            spared = self._average(self.how, integrand, 0)
        finally:
            undefined.fails = True

        def review(own: Estimate, other: Estimate, estimate: Estimate) -> Estimate:
            gap = (own.pf or 0.0) - (other.pf or 0.0)
            if gap <= (own.upper or 0.0) - (own.lower or 0.0):
                return estimate.noting(
                    NoteCode.HARMLESS_ANOMALY,
                    f"{place}; counting that as failure makes no difference",
                )
            return with_undefined(estimate, Estimate(pf=gap, lower=gap, upper=gap), place)

        return [partial(review, a[0], b[0]) for a, b in zip(found, spared, strict=True)]

    def _average(
        self, how: Averaging, integrand: ConditionalIntegrand, stream: int
    ) -> list[list[Estimate]]:
        """Return the estimates of the integrand's rows at each of its ages."""
        rng, count = np.random.default_rng([self.context.seed, stream]), integrand.ages.size
        found: list[list[Estimate]] = [[] for _ in range(count)]
        wanted = np.arange(count)
        while wanted.size:
            kept = np.union1d(wanted, [0] if integrand.since else wanted)
            own = replace(integrand, ages=integrand.ages[kept])
            results, lagging = self._round(how, own, np.searchsorted(kept, wanted), rng)
            for index in wanted:
                found[index] = results[np.searchsorted(kept, index)]
            wanted = kept[lagging]
        return found

    def _round(
        self,
        how: Averaging,
        integrand: ConditionalIntegrand,
        wanted: Indices,
        rng: np.random.Generator,
    ) -> tuple[list[list[Estimate]], Indices]:
        """Return the estimates at each age, and the ages to try again on their own."""
        # The seed is drawn first, so that a change to the fit leaves plain samples as they are.
        count, seed = integrand.ages.size, int(rng.integers(2**32))
        # Once the compiler is loaded, it pays for short rounds too.
        self._is_long = self._is_long or (not self.is_thrifty and _takes_long(how, integrand))
        integrand = replace(integrand, is_long=self._is_long)
        if self.is_thrifty:
            mixture = averaging_density.unfitted(integrand, wanted)
        else:
            mixture = averaging_density.fitted(integrand, wanted, self._search, rng)
        grid_tolerance = how.tolerance or _GRID_TOLERANCE
        integrand, coarse = averages.refined(integrand, mixture, wanted, grid_tolerance, rng)
        most = how.most or int(
            _DEFAULT_NANOSECONDS / averages.cost_of_a_sample(integrand, mixture, rng)
        )
        levels: Iterator[AveragingLevel] = affordable_levels(
            averages.by_sobol(integrand, mixture, rng)
        )
        if how.route != "integration":
            density = mixture if how.route == "importance sampling" else None
            levels = averages.by_sampling(integrand, density, seed, most, self.context.executor.map)
        steps, lagging = [], wanted[:0]
        for level in levels:
            evaluations, means, errors, is_lumpy = level
            if how.route == "plain sampling":  # only this has a count of samples to work towards
                self.context.progress(min(evaluations / most, 1.0))
            steps.append((evaluations, means[:count], errors[:count]))
            needs = _needs(integrand, means[:count], errors[:count], coarse, how.tolerance)[wanted]
            is_sound = evaluations >= _FEWEST_SAMPLES and not is_lumpy[wanted].any()
            if how.tolerance and (needs <= 1).all() and is_sound:
                break
            behind = wanted[needs > 1]
            may_split = how.tolerance and how.route != "plain sampling" and not how.most
            is_slow = evaluations > _PATIENCE and needs.max() > 1.5
            if may_split and is_slow and 0 < behind.size <= 0.5 * wanted.size:
                lagging = behind
                break
            if how.route == "integration" and 2 * evaluations > most:
                break
        if self.is_thrifty and evaluations < _FEWEST_THRIFTY_SAMPLES and integrand.space.dimension:
            raise OutOfEvaluations
        errors = errors + np.abs(means) * np.tile(coarse + _ROUNDING, means.size // count)
        rows = [
            [
                _estimate(m, e, evaluations)
                for m, e in zip(means[i::count], errors[i::count], strict=True)
            ]
            for i in range(count)
        ]
        for i, age in enumerate(integrand.ages.tolist()):
            details = [
                RouteStep(
                    limit_state=self.name,
                    at=age,
                    route=how.route,
                    evaluations=n,
                    pf=m[i],
                    lower=max(m[i] - e[i], 0.0),
                    upper=m[i] + e[i],
                )
                for n, m, e in steps
            ]
            if is_lumpy[i]:
                rows[i][0] = rows[i][0].noting(
                    NoteCode.FEW_SAMPLES,
                    "a few samples carry this estimate, so its bounds are rough",
                    "warning",
                )
            if self.is_thrifty or (evaluations < _FEWEST_SAMPLES and room() < _FEWEST_SAMPLES):
                rows[i][0] = rows[i][0].noting(NoteCode.EVALUATION_LIMIT, _THRIFTY, "warning")
            rows[i][0] = replace(self._as_probability(rows[i][0], age), details=details)
        return rows, lagging

    def _as_probability(self, estimate: Estimate, age: float) -> Estimate:
        """Return the average cut off at one, and with the reason if it is zero."""
        if estimate.pf is None or estimate.upper is None or estimate.lower is None:
            return estimate
        pf, lower, upper = (min(p, 1.0) for p in (estimate.pf, estimate.lower, estimate.upper))
        estimate = replace(estimate, pf=pf, lower=lower, upper=upper)
        if pf:
            return estimate
        if averaging_density.is_impossible(self.conditional, self.problem.space, age):
            return estimate.noting(NoteCode.PROVED_OUTCOME, "failure is impossible by this age")
        note = "no failure was found: it is impossible, too rare, or in a region that was missed"
        return replace(estimate, upper=None).noting(NoteCode.NOTHING_FOUND, note, "warning")


def _takes_long(how: Averaging, integrand: ConditionalIntegrand) -> bool:
    """Return whether the samples are likely to take longer than loading the compiler does."""
    samples = how.most or math.inf
    if how.tolerance:
        # The error falls by the root of the number of random points, and faster for Sobol points.
        each = 50 / how.tolerance if how.route == "integration" else 5 / how.tolerance**2
        samples = min(samples, each * math.sqrt(integrand.ages.size))
    conditional = integrand.conditional
    cost = integrand.cost + _TYPICAL_SIMULATION * conditional.most_simulation_cost
    is_sampled = conditional.simulates or integrand.space.dimension > 0
    return is_sampled and samples * cost > _LONG_NANOSECONDS


def _with_unweighed_undefined(estimate: Estimate) -> Estimate:
    note = "the limit state is not a number (NaN) for some inputs, which count as failures"
    return replace(estimate, lower=0.0).noting(NoteCode.NOT_A_NUMBER, note, "warning")


def _needs(
    integrand: ConditionalIntegrand, means: Array, errors: Array, coarse: Array, tolerance: float
) -> Array:
    """Return each age's sampling error as a multiple of what the tolerance allows it.

    `coarse` is the relative error that the grid of ages adds. With an age survived, the error of
    that survival adds to each later one, so it gets only a share of the tolerance.
    """
    allowed = np.maximum(tolerance - coarse, tolerance / 2)
    with np.errstate(all="ignore"):
        relative = errors / means
        if integrand.since:
            relative[0] = errors[0] / (1 - means[0]) if means[0] < 1 else 0.0
            allowed[0] = _SHARE_OF_SURVIVAL * tolerance
            allowed[1:] -= min(relative[0] + coarse[0] * means[0], allowed[0])
        needs: Array = np.nan_to_num(relative / allowed, posinf=1e9)
    return needs


def _estimate(mean: float, error: float, evaluations: int) -> Estimate:
    if not np.isfinite(mean + error):
        note = "the limit state is not a number (NaN) for some inputs or ages: guard its formula"
        return Estimate.failed(NoteCode.NOT_A_NUMBER, note)
    mean = max(float(mean), 0.0)
    return Estimate(
        pf=mean,
        lower=max(mean - float(error), 0.0),
        upper=mean + float(error),
        evaluations=evaluations,
    )


def _checked(own: Estimate, other: Estimate, how: Averaging) -> Estimate:
    if own.pf is None or other.pf is None or other.upper is None or other.lower is None:
        return own
    own = replace(own, details=[*own.details, *other.details[-1:]])
    if agree(own, other, 3.0 if how.route == "plain sampling" else 4.0):
        return (
            own
            if how.route == "plain sampling"
            else own.noting(NoteCode.ROUTE, f"by {how.route}, confirmed by {how.check}")
        )
    note = f"{how.check} gives {other.pf:.3g}, so the bounds span both"
    if how.route == "plain sampling":
        note = f"a few rare samples carry this probability, and too few were drawn: {note}"
    lower, upper = min(own.lower or 0.0, other.lower), max(own.upper or 0.0, other.upper)
    return replace(own, lower=lower, upper=upper).noting(NoteCode.ROUTES_DISAGREE, note, "warning")
