"""Reduce a record, once, to a few conditions that do the same damage whatever the inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import TINY, Array, Inputs, Real, is_fixed
from cfcli.inputs.scope import Scope
from cfcli.inputs.temperatures import doubt_implausible_offset
from cfcli.loading.damage_constants import LARGEST_RATE
from cfcli.loading.record.bad_data import doubt_bad_data
from cfcli.loading.record.cells import has_sparse_cells, quantiles
from cfcli.loading.record.checks import (
    check_compression,
    check_temperature,
    check_threshold,
    check_uncounted_cycle,
    weigh_ranges,
)
from cfcli.loading.record.measures import Loads, MeasuredPoints
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.reshaping import Reshaping, reshape
from cfcli.loading.record.series import TIME_ROUNDING, Series
from cfcli.loading.record.spectrum import Spectrum, gather
from cfcli.loading.record.suspects import SuspectRows
from cfcli.loading.record.trials import names_read, space_so_far, trial_inputs, trial_locations
from cfcli.probability.cubature import reduce_sums
from cfcli.quick_dataclass import dataclass

_KNOTS = 2**16
_SHORT = 4096  # rows, each of which gets several knots
_PROBES = 1500


@dataclass(eq=False)
class ReducedRecord:
    """A record as a few loads, with weights for each stage that do the same damage."""

    mechanism: DamageMechanism
    cuts: Array  # between the stages, on the record's own clock
    knots: Array
    profile: Array  # the reference damage up to each knot
    amounts: Array  # the hours at load, or the cycles, in each stage
    points: Array  # (role, condition)
    weights: Array  # (stage, condition), in hours or cycles
    names: list[str] = field(default_factory=list)  # the random inputs that its rates read
    is_separable: bool = True  # they multiply the rate at every condition alike
    error: float = 0.0  # of its damage at a cut, relative
    disparity: float = 0.0  # how differently the inputs act on its conditions, from 0 to 1
    reshaping: Reshaping | None = None
    suspects: Sequence[SuspectRows] = ()  # of the logged record; its first mechanism keeps them

    @cached_property
    def loads(self) -> list[Loads]:
        """The loads at each of its points."""
        return [self.mechanism.measure.loads(point) for point in self.points.T]

    @cached_property
    def heaviest(self) -> Loads | None:
        """The condition that does most damage; None if there is none."""
        with np.errstate(all="ignore"):
            damages = self.mechanism.reference(self.points) * self.weights.sum(axis=0)
        return self.loads[damages.argmax()] if self.loads else None

    @cached_property
    def running(self) -> Array:
        """The weights up to each cut."""
        return np.vstack([np.zeros(self.weights.shape[1]), self.weights.cumsum(axis=0)])

    @cached_property
    def progress(self) -> Array:
        """The number of stages that are done at each knot, the last in part by its damage."""
        at_cuts = self.profile[np.searchsorted(self.knots, self.cuts)]
        stage = np.clip(np.searchsorted(self.cuts, self.knots) - 1, 0, None)
        whole, span = np.diff(at_cuts)[stage], np.diff(self.cuts)[stage]
        done = (self.profile - at_cuts[stage]) / np.where(whole > 0, whole, 1.0)
        return np.where(whole > 0, done, (self.knots - self.cuts[stage]) / span) + stage

    def weights_by(self, time: Real) -> Array:
        """Return the weight of each condition up to a time; as (condition, n) for many times."""
        progress = np.interp(time, self.knots, self.progress)
        stage = np.minimum(progress.astype(int), len(self.weights) - 1)
        weights: Array = self.running[stage].T + (progress - stage) * self.weights[stage].T
        return weights

    def time_error_at(self, time: float) -> float:
        """Return how much later the record does the damage that a steady pace has done by then.

        It is negative if sooner. Where damage grows slowly, a small error of the damage is a
        large one of the life.
        """
        at_cuts = self.profile[np.searchsorted(self.knots, self.cuts)]
        done, rounding = np.interp(time, self.cuts, at_cuts), 1e-9 * at_cuts[-1]
        first, last = np.interp([done - rounding, done + rounding], self.profile, self.knots)
        return float(np.clip(time, first, last) - time)

    def error_at(self, time: float, passes: float, *, evenly: bool) -> float:
        """Return the relative error of the damage after whole passes and a part of one.

        With `evenly`, a stage does its damage at a steady pace.
        """
        at_cuts = self.profile[np.searchsorted(self.knots, self.cuts)]
        done = float(np.interp(time, self.knots, self.profile))
        missed = abs(done - np.interp(time, self.cuts, at_cuts)) if evenly else 0.0
        missed += self.disparity / 2 * np.abs(at_cuts - done).min()
        if self.reshaping is not None:
            missed += self.reshaping.error_by(time, passes) * at_cuts[-1]
        return self.error + min(float(missed / max(done + passes * at_cuts[-1], TINY)), 1.0)


def reduce_record(
    mechanisms: Sequence[DamageMechanism],
    scope: Scope,
    *,
    stages: int = 1,
    marks: Array | None = None,
    is_checked: bool = False,
    gathered: Sequence[Spectrum] = (),
) -> list[ReducedRecord] | None:
    """Reduce a record for each mechanism, and report what is wrong or suspect in it.

    It is divided into about so many stages, which are also cut at the times `marks`. Without marks,
    only its whole damage is kept, and not how that grows in time. A record that `is_checked` was
    reduced before, and nothing is reported again. If it has been `gathered` in those stages
    already, its rows are not gone through again. Returns None after an error.
    """
    reduced = []
    with np.errstate(all="ignore"):
        cuts, knots = _division(mechanisms, stages, marks)
        if (reshapings := reshape(mechanisms, cuts, scope)) is None:
            return None
        spectra = gathered or (_gathered(each, cuts, knots) for each in mechanisms)
        for mechanism, reshaping, spectrum in zip(mechanisms, reshapings, spectra, strict=True):
            whole = MeasuredPoints.joined(spectrum.stages, len(mechanism.measure.roles))
            if not (is_checked or mechanism.is_recount):
                if not weigh_ranges(mechanism, whole, bool(np.isnan(spectrum.profile[-1])), scope):
                    return None
                check_compression(mechanism, scope)
                check_threshold(mechanism, scope)
            none = whole.points[:, :0], np.zeros((cuts.size - 1, 0))
            each = ReducedRecord(mechanism, cuts, knots, spectrum.profile, spectrum.amounts, *none)
            each.reshaping = reshaping
            if whole.amount.size:
                _choose(each, spectrum.stages, whole, scope)
            reduced.append(each)
        if not is_checked:
            _check_record([each for each in reduced if not each.mechanism.is_recount], scope)
    return reduced


def gather_once(mechanisms: Sequence[DamageMechanism], stages: int, marks: Array) -> list[Spectrum]:
    """Gather a long record in stages, to reduce it as a whole and perhaps later in those stages.

    Returns nothing for a short record, which it is quicker to gather twice.
    """
    measures = [each.measure for each in mechanisms]
    if not measures[0].series.is_long or any(map(has_sparse_cells, measures)):
        return []
    with np.errstate(all="ignore"):
        cuts, knots = _division(mechanisms, stages, marks)
        return [_gathered(each, cuts, knots) for each in mechanisms]


def _division(
    mechanisms: Sequence[DamageMechanism], stages: int, marks: Array | None
) -> tuple[Array, Array]:
    """Return the cuts between the stages, and the knots of the running damage."""
    cuts = cuts_of(mechanisms, stages, np.empty(0) if marks is None else marks)
    return cuts, cuts if marks is None else np.union1d(cuts, knots_of(mechanisms[0].measure.series))


def _gathered(mechanism: DamageMechanism, cuts: Array, knots: Array) -> Spectrum:
    return gather(mechanism.measure, mechanism.bulk_rate(), mechanism.pilot, cuts, knots)


def _check_record(reduced: Sequence[ReducedRecord], scope: Scope) -> None:
    """Make the checks that need the damage of a whole pass, by each mechanism."""
    mechanisms = [each.mechanism for each in reduced]
    damages = [float(each.profile[-1]) for each in reduced]
    series = mechanisms[0].measure.series
    check_temperature(mechanisms, scope)
    reduced[0].suspects = doubt_bad_data(mechanisms, damages, scope)
    check_uncounted_cycle(mechanisms, sum(damages), scope)
    if (logged := series.columns.get("temperature")) is not None:
        doubt_implausible_offset(float(logged.max()), series.history.temperature_offset, scope)


def marks_in(series: Series, start: float, lasts: float | None, scope: Scope) -> Array:
    """Return the times in a record, which starts at an age, at which the case wants an answer."""
    ages = np.array([*(scope.ages.values if scope.ages else ()), *scope.survived]) - start
    times = np.minimum(np.append(ages, lasts or 0.0), lasts or np.inf)
    times = times[times > 0]
    return times % series.length if series.history.repeat else times


def _snapped(times: Array, series: Series) -> Array:
    """A time that is a row's, but for rounding, becomes that."""
    after = np.clip(np.searchsorted(series.time, times), 1, series.time.size - 1)
    for row in (after - 1, after):
        times = np.where(
            np.abs(series.time[row] - times) < TIME_ROUNDING * series.length,
            series.time[row],
            times,
        )
    return times


def cuts_of(mechanisms: Sequence[DamageMechanism], stages: int, marks: Array) -> Array:
    """Return the times that cut a record into about so many stages, with the marks among them."""
    series = mechanisms[0].measure.series
    mechanisms = [each for each in mechanisms if not each.is_recount]
    cuts = [np.array([0.0, series.length]), marks]
    if stages > 1:
        is_short = series.time.size <= 2 * stages
        cuts.append(series.time if is_short else np.linspace(0, series.length, 1 + stages // 4))
        count = stages * 3 // 4 // len(mechanisms)
        cuts += [
            quantiles(mechanism.pilot.time, mechanism.pilot.damage, count)
            for mechanism in mechanisms
        ]
    found = np.unique(_snapped(np.clip(np.concatenate(cuts), 0, series.length), series))
    return found[np.diff(found, append=np.inf) > TIME_ROUNDING * series.length]


def knots_of(series: Series) -> Array:
    """Return the times at which the running damage of a record is kept."""
    time = series.time
    if time.size > _SHORT:
        return time[:: 1 + time.size // _KNOTS]
    shares = np.linspace(0, 1, min(_KNOTS // time.size, 256), endpoint=False)[:, None]
    return (time[:-1] + shares * np.diff(time)).ravel()


def _choose(
    reduced: ReducedRecord, stages: list[MeasuredPoints], whole: MeasuredPoints, scope: Scope
) -> None:
    """Fill in its conditions and their weights."""
    mechanism, medians = reduced.mechanism, scope.medians
    heaviest = whole.points[:, [whole.damage.argmax()]]
    origin = mechanism.measure.series.origin

    def aged(x: Inputs, shares: Array) -> Inputs:
        """The conditions must also stand for the record on a wall that has thinned."""
        return x if origin is None else origin.aged(x, shares)

    reduced.names = names_read(
        lambda x: list(mechanism.rates(aged(x, np.array(0.5)), mechanism.measure.loads(heaviest))),
        scope,
    )
    shares = np.r_[0.0, np.random.default_rng(2).random(mechanism.trials - 1)][:, None]
    trials = trial_inputs(space_so_far(scope).only(reduced.names), mechanism.trials)
    x = dict(aged(medians | trials, shares))
    reduced.is_separable = _is_separable(mechanism, whole, x, medians)
    x = medians if reduced.is_separable else x
    count = mechanism.trials if len(mechanism.scalings.names) > 1 or not reduced.is_separable else 1
    x = x | mechanism.scalings.of(trial_locations(mechanism.scalings, count)[:, None])

    def family(points: Array) -> Array:
        rates = [
            np.minimum(each, LARGEST_RATE)
            for each in mechanism.rates(x, mechanism.measure.loads(points))
        ]
        return np.stack([np.broadcast_to(each, (count, points.shape[1])) for each in rates], axis=1)

    found = reduce_sums(
        [(s.points, s.amount) for s in stages], family, mechanism.tolerance, mechanism.most
    )
    reduced.points, reduced.weights = found.points, found.weights
    reduced.error = found.error + mechanism.measure.error + 10 * mechanism.tolerance * (count > 1)
    shares = family(found.points)[:, 0] * reduced.running[-1]
    shares /= shares.sum(axis=1, keepdims=True)
    reduced.disparity = float(np.nan_to_num(np.abs(shares - shares[0])).sum(axis=1).mean() / 2)


def _is_separable(
    mechanism: DamageMechanism, whole: MeasuredPoints, trials: Inputs, medians: Inputs
) -> bool:
    """Judged at a sample of the points, each at a location of its own."""
    rng = np.random.default_rng(0)
    ends = [*whole.points.argmin(axis=1), *whole.points.argmax(axis=1), whole.damage.argmax()]
    points = whole.points[:, [*ends, *rng.integers(whole.amount.size, size=_PROBES)]]
    places = mechanism.scalings.of(trial_locations(mechanism.scalings, points.shape[1]))
    some = {name: value if is_fixed(value) else value[:48] for name, value in trials.items()}
    loads = mechanism.measure.loads(points)
    pairs = zip(*(mechanism.rates({**x, **places}, loads) for x in (some, medians)), strict=True)
    for varied, typical in pairs:
        varied, typical = np.broadcast_arrays(np.atleast_2d(varied), typical + 0 * points[0])
        counts = (typical[0] > 1e-200) & (typical[0] < 1e100)
        ratios = np.log(varied[:, counts] / typical[:, counts])
        if (varied[:, typical[0] == 0] > 1e-100).any():
            return False
        if counts.any() and not (np.ptp(ratios, axis=1) < 1e-9).all():
            return False
    return True
