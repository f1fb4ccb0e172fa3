"""Allow for inputs that change the shape of a record's stresses, and not only their size.

A thicker wall, say, has less stress from pressure and more from heat, and its cycles turn at other
times. The record is worked out anew for some such walls. For each, one factor on the median
record's stress does the same damage, and that factor is interpolated. What this misses, with other
constants in the law and at earlier times, is measured and goes into the bounds of the results.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from cfcli.graph.arrays import TINY, Array, Inputs, Real
from cfcli.inputs.errors import listed
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.values import Computed, Value
from cfcli.loading.record.measures import MeasuredPoints
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.series import per_cent
from cfcli.loading.record.shapes import Shapes
from cfcli.loading.record.spectrum import gather
from cfcli.loading.record.trials import space_so_far, trial_locations
from cfcli.loading.scaling import KEYS
from cfcli.quick_dataclass import dataclass

_REFUSED_ABOVE = 0.05  # of the damage
# An error above this, far out, marks the probabilities that are not much above that of so many
# standard deviations, which are those below about 1e-8.
_NOTABLE_FAR_OUT, _FAR_OUT = 0.003, 6.4
_WIDEST, _STEP = 8.0, 0.2  # of ln of the factor
_LAW_TRIALS, _LAW_REACH = 12, 2.5  # samples of the other inputs, and their standard deviations
# Where no damage is done at median inputs, two records are compared by this power of their loads.
_USUAL_EXPONENT = 4.0
# An envelope can make a damage matter that is this many times smaller than the other.
_LEVERAGE = 100.0


@dataclass(frozen=True, eq=False)
class Reshaping:
    """The factor on a record's stress, and by how much the damage with it is in error."""

    factor: Value
    times: Array
    errors: Array  # of the damage up to each time, as a share of that of the whole record
    worst: float  # of the whole damage, in any one shape that was tested
    far: float  # and in those far out in the tails of the inputs

    def error_by(self, time: float, passes: float) -> float:
        """Return the error after whole passes and a part of one, in units of one pass's damage."""
        return float(np.interp(time, self.times, self.errors) + passes * self.errors[-1])


def reshape(
    mechanisms: Sequence[DamageMechanism], cuts: Array, scope: Scope
) -> list[Reshaping | None] | None:
    """Give each mechanism's measure its factor, if it needs one. Returns None after an error."""
    found = list[Reshaping | None]()
    for mechanism in mechanisms:
        measure = mechanism.measure
        if (origin := measure.series.origin) is None:
            found.append(None)
            continue
        if type(measure) not in origin.reshapings:
            own = None
            if shapes := Shapes.of(origin, scope, for_creep=measure.is_for_creep):
                whole = sum(np.nansum(each.pilot.damage) for each in mechanisms)
                share = _LEVERAGE * np.nansum(mechanism.pilot.damage) / whole if whole else 1.0
                own = _fitted(mechanism, shapes, cuts, scope)
                share = np.clip(share, 1 / _LEVERAGE, 1.0)
                own = replace(own, errors=own.errors * share)
                if own.worst * share > _REFUSED_ABOVE:
                    size = per_cent(own.worst)
                    refuse_reshaping(shapes, f"its damage could be found only to {size}", scope)
                    return None
                if own.far * share > _NOTABLE_FAR_OUT and shapes.names:
                    scope.range_checks.append(_far_check(shapes.names[0], own.far, scope))
            origin.reshapings[type(measure)] = own
        found.append(reshaping := origin.reshapings[type(measure)])
        measure.reshaping = reshaping and reshaping.factor
    return found


def _far_check(name: str, error: float, scope: Scope) -> RangeCheck:
    """Return a check that is failed so seldom that it marks only the tiniest probabilities."""
    limit = scope.random[name].marginal.from_normal(np.float64(_FAR_OUT))
    return RangeCheck(
        path=("component",),
        excess=lambda x: x[name] - limit,
        fault="has inputs far out in their tails",
        treatment="they change the shape of the record's cycles there, whose damage is then known "
        f"only to {per_cent(error)}; that can move so small a probability by more than its bounds",
        fix="read such a probability as an order of magnitude.",
        refuse_above=1.0,
    )


def refuse_reshaping(shapes: Shapes, reason: str, scope: Scope) -> None:
    """Report that the inputs which reshape a record cannot be allowed for."""
    names = listed(shapes.names or ["the loss of wall"], "and")
    record = shapes.origin.logged.history.name
    scope.error(
        ("component",),
        f"has cycles whose shape changes with {names}",
        f"the peaks of {record} then differ between samples, and {reason}.",
        "give fixed values and vary them by a sweep; or put their scatter into the history's "
        "stress_factor, which only scales the cycles.",
    )


def _fitted(mechanism: DamageMechanism, shapes: Shapes, cuts: Array, scope: Scope) -> Reshaping:
    origin, creeps = shapes.origin, mechanism.measure.is_for_creep
    roles = len(mechanism.measure.roles)

    @cache
    def solved(index: int) -> list[MeasuredPoints]:
        """Return the points of each stage, in the record as one trial shapes it."""
        series = origin.derived(origin.logged, shapes.trial(index), for_creep=creeps)
        own = replace(mechanism, measure=mechanism.measure.of(series))
        return gather(own.measure, own.bulk_rate(), own.pilot, cuts, cuts).stages

    typical = MeasuredPoints.joined(solved(0), roles)

    def log_factor(index: int) -> Array:
        other = MeasuredPoints.joined(solved(index), roles)
        scale = mechanism.measure.series.stress_scale
        x = _scaled(
            scope.medians | mechanism.scalings.severest,
            1.0 if scale is None else scale.at(shapes.trial(index)),
        )
        return np.array([_log_factor(mechanism, typical, other, x) if index else 0.0])

    surface = shapes.fitted(log_factor)
    (offset,) = surface.at(list(shapes.numbers[:, 0]))  # so that the median record stays exact

    def factor_at(x: Inputs) -> Real:
        return np.exp(surface.at(origin.shape(x, for_creep=creeps))[0] - offset)

    factor = Computed(factor_at, ())
    misses, worst = [], 0.0
    for index, importance in zip(shapes.tested, shapes.importance, strict=True):
        x = _with_other_inputs(mechanism, shapes, index, scope)
        true = _running(mechanism, solved(index), x)
        found = _running(mechanism, solved(0), _scaled(x, factor.at(x)))
        whole = np.maximum(true[-1], found[-1])
        squares = ((true - found) / np.maximum(whole, TINY))[:, whole > 0] ** 2
        misses.append(np.sqrt(squares.sum(axis=1) / max(squares.shape[1], 1)) * importance)
        worst = max(worst, np.nan_to_num(misses[-1][-1] / importance, nan=1.0))
    far = max(misses[i - 1][-1] / shapes.importance[i - 1] for i in shapes.far)
    usual = np.sqrt(np.square(misses).sum(axis=0) / shapes.importance.sum())
    return Reshaping(factor, cuts, usual, float(worst), float(far))


def _scaled(x: Inputs, factor: Real) -> Inputs:
    """Return the inputs with every stress multiplied, in the way that a location does it."""
    return {**x, KEYS["stress"]: x.get(KEYS["stress"], 1.0) * factor}


def _log_factor(
    mechanism: DamageMechanism, typical: MeasuredPoints, other: MeasuredPoints, x: Inputs
) -> float:
    """Return ln of the factor with which the typical points do the damage of the others."""
    from scipy.optimize import brentq

    usual, wanted = (np.nansum(p.amount * mechanism.rate(x, p.points)) for p in (typical, other))
    if not (wanted > 0 and usual > 0):
        one, two = (p.amount @ np.abs(p.points[0]) ** _USUAL_EXPONENT for p in (typical, other))
        return float(np.log(two / one) / _USUAL_EXPONENT) if one and two else 0.0

    def excess(log_factor: float) -> float:
        rates = mechanism.rate(_scaled(x, np.exp(log_factor)), typical.points)
        return float(np.log(max(np.nansum(typical.amount * rates), TINY) / wanted))

    # The search starts near a factor of one, since far from there a law's curve may turn over.
    near, step = 0.0, _STEP if excess(0.0) < 0 else -_STEP
    while excess(near + step) * step < 0:
        if abs(near := near + step) > _WIDEST:
            return near
    return float(brentq(excess, near, near + step, xtol=1e-9))


def _with_other_inputs(
    mechanism: DamageMechanism, shapes: Shapes, index: int, scope: Scope
) -> Inputs:
    """Return one trial's shape with several samples of the other inputs, each as a column."""
    space = space_so_far(scope).only([n for n in scope.medians if n not in shapes.names])
    u = np.random.default_rng(index).standard_normal((space.dimension, _LAW_TRIALS))
    u *= np.minimum(_LAW_REACH / np.maximum(np.abs(u), 1e-9), 1.0)
    others = {name: values[:, None] for name, values in space.physical(u).items()}
    places = trial_locations(mechanism.scalings, _LAW_TRIALS)[:, None]
    return {**shapes.trial(index), **others, **mechanism.scalings.of(places)}


def _running(mechanism: DamageMechanism, stages: Sequence[MeasuredPoints], x: Inputs) -> Array:
    """Return the damage up to each cut, as (cut, sample)."""
    each = [
        np.nansum(mechanism.rate(x, s.points) * s.amount, axis=-1) + np.zeros(_LAW_TRIALS)
        for s in stages
    ]
    return np.cumsum([np.zeros(_LAW_TRIALS), *each], axis=0)
