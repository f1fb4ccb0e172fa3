"""Where a record takes a law, judged by the share of the damage that is done there."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Inputs
from cfcli.inputs.errors import dotted
from cfcli.inputs.scope import RangeCheck, Scope
from cfcli.inputs.units.quantities import NONE, STRESS, TEMPERATURE
from cfcli.loading.record.cells import quantiles
from cfcli.loading.record.measures import MeasuredPoints
from cfcli.loading.record.mechanism import DamageMechanism
from cfcli.loading.record.ramps import Ramps
from cfcli.loading.record.reversals import Reversals
from cfcli.loading.record.schema import FLUID
from cfcli.loading.record.series import per_cent
from cfcli.loading.scaling import KEYS

_MATTERS = 0.01  # of the damage
_STEADY = 5.0  # kelvin
_THRESHOLD_FIX = " Creep where the law does not hold can be left out with ignore_creep_below."


def weigh_ranges(
    mechanism: DamageMechanism, whole: MeasuredPoints, is_undefined: bool, scope: Scope
) -> bool:
    """Check a record against the ranges of its laws, and return False after an error.

    Its most damaging point is also checked against the scatter of the inputs.
    """
    measure, errors = mechanism.measure, scope.document.error_count
    more = _THRESHOLD_FIX * isinstance(measure, Ramps)
    if is_undefined:
        point = whole.points[:, np.isnan(whole.rate).argmax()]
        kinds = {"stress": STRESS, "temperature": TEMPERATURE, "strain": NONE}
        shown = (
            kinds.get(measure.column(role), STRESS).show(value)
            for role, value in zip(measure.leading_roles, point, strict=False)
        )
        cause = f"its life is not a number (NaN) at points such as {', '.join(shown)}."
        fault = "goes where a law is not defined"
        scope.error(measure.series.history.path, fault, cause, f"guard its formula.{more}")
        return False
    reported = set[int]()
    for location in mechanism.scalings.extremes if whole.amount.size else ():
        place, where = mechanism.scalings.of(location), mechanism.scalings.where(location)
        x = {**scope.medians, **place}
        done = np.nan_to_num(whole.amount * mechanism.rate(x, whole.points))
        damage = done if done.any() else whole.amount
        heaviest = mechanism.range_checks(measure.loads(whole.points[:, damage.argmax()]))
        range_checks = zip(
            mechanism.range_checks(measure.loads(whole.points)), heaviest, strict=True
        )
        for index, (range_check, single) in enumerate(range_checks):
            beyond = np.broadcast_to(range_check.excess(x) > 0, damage.shape)
            share, time = (each[beyond].sum() / each.sum() for each in (damage, whole.amount))
            fault = f"{range_check.fault}{where}, for {per_cent(share)} of its damage"
            if range_check.if_it_matters and mechanism.share_of_result and beyond.any():
                part = np.nansum(range_check.cautious(done, x), where=beyond)
                weight = mechanism.share_of_result(x, part, done[~beyond].sum())
                if share < _MATTERS <= weight:
                    fault = f"{range_check.fault}{where}, for {per_cent(time)} of its loads"
                share = weight
            if share < _MATTERS and not beyond[damage.argmax()]:
                scope.range_checks.append(at_location(single, place, where))
            if index in reported or (share < _MATTERS / 100 and time < 0.1):
                continue
            reported.add(index)
            if share < _MATTERS:
                scope.remark(
                    NoteCode.HARMLESS_ANOMALY,
                    f"{dotted(range_check.path)} {fault}: {range_check.treatment}",
                    range_check.path,
                )
            elif range_check.refuse_above < 1:
                cause = "a table says nothing beyond its ends."
                scope.error(range_check.path, fault, cause, range_check.fix + more)
            else:
                scope.doubt(
                    NoteCode.OUT_OF_RANGE,
                    range_check.path,
                    fault,
                    f"{range_check.treatment}.",
                    range_check.fix + more,
                )
    return scope.document.error_count == errors


def at_location(range_check: RangeCheck, scaling: Inputs, where: str) -> RangeCheck:
    """Return a range check as it applies at a location that scales the loading."""
    return replace(
        range_check,
        excess=lambda x: range_check.excess({**x, **scaling}),
        fault=range_check.fault + where,
    )


def check_compression(mechanism: DamageMechanism, scope: Scope) -> None:
    """Warn where a negative stress does a notable part of the creep damage."""
    ramps, history = mechanism.measure, mechanism.measure.series.history
    if (
        not isinstance(ramps, Ramps)
        or ramps.is_signed
        or history.compression
        or -1 not in ramps.signs
    ):
        return
    negative = copy(ramps)
    negative.signs = (-1,)
    share = negative.pilot(mechanism.reference).damage.sum() / mechanism.pilot.damage.sum()
    if share > _MATTERS / 10:
        scope.doubt(
            NoteCode.DATA_MAY_BE_MISREAD,
            history.place("stress"),
            f"is negative for {per_cent(share)} of its creep damage",
            "compression is counted as tension, which is on the safe side.",
            'add "compression: as_tension" or "compression: ignore" to the history.',
        )


def check_threshold(mechanism: DamageMechanism, scope: Scope) -> None:
    """Warn where the creep threshold, which applies as logged, hides creep at a location."""
    ramps, history = mechanism.measure, mechanism.measure.series.history
    if not isinstance(ramps, Ramps) or not (threshold := history.ignore_creep_below):
        return
    for location in mechanism.scalings.extremes if mechanism.scalings.values else ():
        place = mechanism.scalings.of(location)
        factor, offset = max(place[KEYS["stress"]], 1.0), max(place[KEYS["temperature"]], 0.0)
        temperature = threshold.temperature and threshold.temperature - offset
        own = threshold.model_copy(
            update={"stress": threshold.stress / factor, "temperature": temperature}
        )
        series = replace(
            ramps.series, history=history.model_copy(update={"ignore_creep_below": own})
        )
        rate = partial(mechanism.rate, {**scope.medians, **place})
        kept, whole = (m.pilot(rate).damage.sum() for m in (ramps, replace(ramps, series=series)))
        if (share := 1 - kept / whole) > _MATTERS:
            where = mechanism.scalings.where(location)
            scope.doubt(
                NoteCode.NEGLECTED_EFFECT,
                threshold.path,
                f"leaves out {per_cent(share)} of the creep damage{where}",
                "it applies to the values as logged, and those at that location are higher.",
                "lower it by as much as that location exceeds the record.",
            )
            return


def check_uncounted_cycle(
    mechanisms: Sequence[DamageMechanism], damage: float, scope: Scope
) -> None:
    """Doubt a half cycle from a past record to future blocks, if it would add to the damage.

    `damage` is that of one pass of the record, by all mechanisms.
    """
    mechanism, series = mechanisms[-1], mechanisms[-1].measure.series
    if (cycle := series.uncounted) is None or not isinstance(mechanism.measure, Reversals):
        return
    own = {"range": cycle.high - cycle.low, "high": cycle.high}
    point = [own.get(role, mechanism.measure.extent(role)[1]) for role in mechanism.measure.roles]
    if mechanism.reference(np.array(point)[:, None])[0] / 2 > _MATTERS * cycle.passes * damage:
        ends = " and ".join(series.shown("stress", each) for each in (cycle.low, cycle.high))
        scope.doubt(
            NoteCode.NEGLECTED_EFFECT,
            series.history.path,
            f"makes half a cycle between {ends} with the future's blocks",
            "blocks count only the cycles that they list, so its damage is left out.",
            "list it among them, with count: 0.5; or write the future as the rows of a record.",
        )


def check_temperature(mechanisms: Sequence[DamageMechanism], scope: Scope) -> None:
    """Warn of a logged temperature that no law uses."""
    mechanism, series = mechanisms[0], mechanisms[0].measure.series
    is_unused = "temperature" not in series.columns or series.history.is_operand("temperature")
    # The fluid's temperature acts on cycles through its thermal stress.
    is_unused |= FLUID in series.logged.columns and not mechanism.measure.is_for_creep
    if is_unused or not mechanism.pilot.damage.any():
        return
    spread = np.ptp(series.columns["temperature"])
    if "temperature" in mechanism.measure.roles:
        axis, warmer = mechanism.measure.roles.index("temperature"), mechanism.pilot.points.copy()
        warmer[axis] += np.where(np.arange(warmer.shape[1]) % 2, 1.0, -1.0)
        if not np.allclose(mechanism.reference(warmer), mechanism.pilot.rate, rtol=1e-12, atol=0):
            return
        spread = np.ptp(quantiles(mechanism.pilot.points[axis], mechanism.pilot.damage, 50))
    kind = "creep" if isinstance(mechanism.measure, Ramps) else "fatigue"
    fact = f"the constants of {kind} do not depend on temperature"
    if spread > _STEADY and not mechanism.has_other_use_for_temperature:
        cause = f"{fact}, so hot and cold rows do the same damage."
        fix = "give them by_temperature, or leave the column out." + _THRESHOLD_FIX * (
            kind == "creep"
        )
        scope.doubt(
            NoteCode.INPUT_HAS_NO_EFFECT,
            series.history.place("temperature"),
            "is used by no law",
            cause,
            fix,
        )
    else:
        scope.remark(
            NoteCode.CONSTANTS_TAKEN_AS_VALID,
            f"{fact}: they must be those for the record's temperature",
        )
