"""The rows of a limit state whose probability is an average of conditional ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cfcli.core.conditional import Conditional
from cfcli.core.event import Age
from cfcli.core.problem import Problem
from cfcli.core.tables import Row
from cfcli.solvers.curves.curve import hazard_rows, hazard_windows, probability_rows
from cfcli.solvers.curves.event_tables import event_rows, hazard_row
from cfcli.solvers.curves.life import find_life
from cfcli.solvers.curves.undefined import with_undefined
from cfcli.solvers.method import Averaging, Context, ProbabilityMethod
from cfcli.solvers.reliability.estimate import Estimate, Progress, agree, conditional
from cfcli.solvers.sampling import averages
from cfcli.solvers.sampling.averages import AveragingLevel, Indices, Integrand

_CHECK = 0.01  # the tolerance of a route that only confirms
_PATIENCE = 8000  # samples, after which ages that lag far behind get a density of their own
_WIDE = 0.4


@dataclass(eq=False)
class _Curve:
    problem: Problem
    name: str
    conditional: Conditional
    how: Averaging
    context: Context

    def solve(
        self, ages: Sequence[float], since: float | None, *, final: bool = True
    ) -> dict[float, list[Estimate]]:
        """At each age, the probability given survival, and then the integrand's other rows."""
        rising = np.unique(
            [
                *([since] if since is not None else []),
                *(a for a in ages if since is None or a > since),
            ]
        )
        integrand = Integrand(self.conditional, self.problem.space, rising, since is not None)
        found = self._by(self.how, integrand, 0)
        if final and self.how.check:
            check = Averaging(self.how.check, max(self.how.tolerance, _CHECK))
            for own, other in zip(found, self._by(check, integrand, 1), strict=True):
                own[0] = _checked(own[0], other[0], self.how)
        if final and self.conditional.undefined.inputs is not None:
            self._weigh_undefined(found, integrand)
        if since is not None:
            survival = found[0][0].complement()
            for each in found[1:]:
                each[0] = conditional(each[0], survival)
        return dict(zip(rising.tolist(), found, strict=True))

    def _weigh_undefined(self, found: list[list[Estimate]], integrand: Integrand) -> None:
        """A NaN counts as failure. Solving with it as survival shows what that adds."""
        undefined = self.conditional.undefined
        inputs = sorted((undefined.inputs or {}).items())[:6]
        shown = ", ".join(f"{name} = {self.problem.show(name, value)}" for name, value in inputs)
        place = f"the limit state is not a number (NaN) at {shown or 'some ages'}"
        undefined.fails = False
        spared = self._by(self.how, integrand, 0)
        undefined.fails = True
        for own, (other, *_) in zip(found, spared, strict=True):
            gap, noise = (
                (own[0].pf or 0.0) - (other.pf or 0.0),
                (own[0].upper or 0.0) - (own[0].lower or 0.0),
            )
            if gap <= noise:
                own[0] = own[0].noting(f"{place}; counting that as failure makes no difference")
            else:
                own[0] = with_undefined(own[0], Estimate(pf=gap, lower=gap, upper=gap), place)

    def __call__(self, age: Age, since: float | None, final: bool = True) -> Estimate:
        assert age is not None
        return (
            self.solve([age], since, final=final)[age][0]
            if since is None or age > since
            else Estimate(pf=0.0)
        )

    def _by(self, how: Averaging, integrand: Integrand, stream: int) -> list[list[Estimate]]:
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
        self, how: Averaging, integrand: Integrand, wanted: Indices, rng: np.random.Generator
    ) -> tuple[list[list[Estimate]], Indices]:
        """The estimates at each age, and the ages to try again on their own."""
        mixture, count = averages.fitted(integrand, wanted, rng), integrand.ages.size
        integrand, coarse = averages.refined(integrand, mixture, wanted, how.tolerance or 3e-3, rng)
        most, seed = how.most or int(1e10 / integrand.cost), int(rng.integers(2**32))
        levels: Iterator[AveragingLevel] = averages.by_sobol(integrand, mixture, rng)
        if how.route != "integration":
            density = mixture if how.route == "importance sampling" else None
            levels = averages.by_sampling(integrand, density, seed, most, self.context.executor.map)
        steps, lagging = [], wanted[:0]
        for level in levels:
            evaluations, means, errors, is_lumpy = level
            if how.route == "plain sampling":  # only this has a count of samples to work towards
                self.context.progress(min(evaluations / most, 1.0))
            steps.append((evaluations, means[:count], errors[:count]))
            with np.errstate(all="ignore"):
                goals = np.maximum(how.tolerance - coarse, how.tolerance / 2) * means[:count]
                needs = np.nan_to_num(errors[:count] / goals, posinf=1e9)[wanted]
            if (
                how.tolerance
                and (needs <= 1).all()
                and evaluations >= 2048
                and not is_lumpy[wanted].any()
            ):
                break
            behind = wanted[needs > 1]
            may_split = how.tolerance and how.route != "plain sampling" and not how.most
            is_slow = evaluations > _PATIENCE and needs.max() > 1.5
            if may_split and is_slow and 0 < behind.size <= 0.5 * wanted.size:
                lagging = behind
                break
            if how.route == "integration" and 2 * evaluations > most:
                break
        errors = errors + np.abs(means) * np.tile(coarse + 1e-9, means.size // count)
        rows = [
            [
                _estimate(m, e, evaluations)
                for m, e in zip(means[i::count], errors[i::count], strict=True)
            ]
            for i in range(count)
        ]
        for i, age in enumerate(integrand.ages.tolist()):
            details = [
                Progress(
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
                rows[i][0] = rows[i][0].noting("a few samples carry this estimate", "warning")
            rows[i][0] = replace(self._judged(rows[i][0], age, how), details=details)
        return rows, lagging

    def _judged(self, estimate: Estimate, age: float, how: Averaging) -> Estimate:
        if estimate.pf is None or estimate.upper is None or estimate.lower is None:
            return estimate
        estimate = replace(
            estimate,
            pf=min(estimate.pf, 1.0),
            lower=min(estimate.lower, 1.0),
            upper=min(estimate.upper, 1.0),
        )
        if not estimate.pf:
            if averages.is_impossible(self.conditional, self.problem.space, age):
                return estimate.noting("failure is impossible by this age")
            note = (
                "no failure was found: it is impossible, too rare, or in a region that was missed"
            )
            return replace(estimate, upper=None).noting(note, "warning")
        if estimate.precision <= (1.01 * how.tolerance or _WIDE):
            return estimate
        goal = f"short of the {how.tolerance:.2g} asked for" if how.tolerance else "which is wide"
        note = f"it stopped at a relative error of {estimate.precision:.2g}, {goal}"
        return estimate.noting(note, "warning")


def _estimate(mean: float, error: float, evaluations: int) -> Estimate:
    if not np.isfinite(mean + error):
        note = "the limit state is not a number (NaN) for some inputs or ages: guard its formula"
        return Estimate.failed(note)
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
            else own.noting(f"by {how.route}, confirmed by {how.check}")
        )
    note = f"{how.check} gives {other.pf:.3g}, so the bounds span both"
    if how.route == "plain sampling":
        note = f"a few rare samples carry this probability, and too few were drawn: {note}"
    lower, upper = min(own.lower or 0.0, other.lower), max(own.upper or 0.0, other.upper)
    return replace(own, lower=lower, upper=upper).noting(note, "warning")


def averaged_rows(
    method: ProbabilityMethod,
    how: Averaging,
    problem: Problem,
    name: str,
    given: Conditional,
    ages: Sequence[Age],
    context: Context,
    done: Callable[[], None] = lambda: None,
) -> Iterator[Row]:
    if given.simulates and how.simulated_tolerance:
        how = replace(how, tolerance=how.simulated_tolerance)
    curve, named = _Curve(problem, name, given, how, context), [a for a in ages if a is not None]
    since = method.since_for(problem.limit_states[name])
    found = curve.solve(named, since) if any(since is None or age > since for age in named) else {}
    yield from probability_rows(name, ages, since, lambda age, *_: found[age][0], done)
    if given.arrivals(problem.space.medians, np.ones(1)) is None:
        yield from hazard_rows(
            name, hazard_windows(ages if method.hazard else [], 0.02, 0.0), curve
        )
    elif named:
        whole = found if since is None else curve.solve(named, None)
        yield from (hazard_row(name, age, *whole[age][:2]) for age in named if age)
        yield from event_rows(name, given, problem.space, {age: whole[age][2:] for age in named})
    for target in method.life_at:
        yield from find_life(problem, name, target, since, ages, curve)
        done()
