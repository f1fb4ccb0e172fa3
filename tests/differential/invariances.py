"""Other ways to write the same case, none of which may change its results.

Each takes a scenario, and gives the rewritten case, or None where it does not apply.
"""

import copy
from dataclasses import replace

import numpy as np

from differential.brute_force import allowed_error
from differential.loading import Stage
from differential.subjects.summation import Summation

_IDLE = "idle"
# A crack's outputs that are at the highest stress of the acting stage, and so depend on the cuts.
_AT_THE_PEAK_OF_A_STAGE = ("k", "reference_stress")


def in_other_units(scenario):
    return replace(scenario, units=scenario.units.others()).case()


def _with_stages(scenario, stages):
    subject = copy.copy(scenario.subject)
    subject.loading = replace(subject.loading, stages=tuple(stages))
    return replace(scenario, subject=subject).case()


def with_a_block_cut_in_two(scenario):
    loading = scenario.subject.loading
    # Under noise, the formula for the first passage is only for a single hold.
    if not loading or scenario.subject.has_noise or all(stage.rows for stage in loading.stages):
        return None
    stages = list(loading.stages)
    index = max(i for i, stage in enumerate(stages) if stage.blocks)
    block, *others = stages[index].blocks
    share = (block.count // 3 or 1) / block.count if block.count else 0.37  # of whole cycles
    halves = [
        replace(block, duration=part * block.duration, count=round(part * block.count))
        for part in (share, 1 - share)
    ]
    stages[index] = replace(stages[index], blocks=(*halves, *others))
    return _with_stages(scenario, stages)


def with_a_record_cut_in_two(scenario):
    """A record that runs once becomes a past and a future. Any other gets a row within a ramp."""
    loading = scenario.subject.loading
    if not loading or not loading.has_record:
        return None
    stages = list(loading.stages)
    index = next(i for i, stage in enumerate(stages) if stage.rows)
    rows = stages[index].rows
    cut = tuple((0.6 * np.array(rows[1]) + 0.4 * np.array(rows[2])).tolist())
    before, after = (*rows[:2], cut), rows[2:]
    if len(stages) > 1 or stages[0].period or loading.cycles:  # no cycle may span the join
        stages[index] = replace(stages[index], rows=before + after)
        return _with_stages(scenario, stages)
    future = tuple((time - cut[0], *loads) for time, *loads in (cut, *after))
    return _with_stages(scenario, [Stage(rows=before), Stage(rows=future)])


def with_a_location_of_no_load(scenario):
    subject = scenario.subject
    if not isinstance(subject, Summation):
        return None
    case = scenario.case()
    if not subject.locations and case["limit_states"]["worn"]["output"] != "damage":
        return None  # a part with locations has the two kinds of damage only at each of them
    locations = case.setdefault("locations", {"scatter": "independent", "list": [{"name": "all"}]})
    block = {"type": "cycles", "stress_range": "0 MPa"}
    if subject.loading.creeps:
        block = {"type": "hold", "stress": "0 MPa", "temperature": "850 K"}
    elif not subject.loading.in_cycles:
        block["count"] = 1
    period = {"period": "1 h"} if "count" in block else {}
    locations["list"].append({"name": _IDLE, "loading": {"blocks": [block], **period}})
    return case


INVARIANCES = (
    in_other_units,
    with_a_block_cut_in_two,
    with_a_record_cut_in_two,
    with_a_location_of_no_load,
)


def _by_name(rows, key):
    """The rows of each limit state or output, in the order of their ages."""
    grouped = {}
    for row in rows:
        grouped.setdefault(row[key], []).append(row)
    return grouped


def _pairs(first, second, analysis, table, key):
    """The rows that are about the same thing in two results, and are `ok` in both."""
    if analysis not in second:
        return
    ours, theirs = (_by_name(r[analysis]["tables"].get(table, []), key) for r in (first, second))
    for name in ours.keys() & theirs.keys():
        for one, other in zip(ours[name], theirs[name], strict=True):
            if one["status"] == other["status"] == "ok":
                yield one, other


def changed_numbers(first, second, scenario):
    """A line for each `ok` number that differs between two ways to write a case."""
    loading = scenario.subject.loading
    tolerance = 0.01 if loading and loading.has_record else 5e-4
    for one, other in _pairs(first, second, "typical", "outputs", "output"):
        if loading and loading.has_record and one["output"] in _AT_THE_PEAK_OF_A_STAGE:
            continue
        values = np.array([one["value"], other["value"]], float)  # An empty cell becomes NaN.
        if not np.isclose(*values, rtol=tolerance, atol=1e-12, equal_nan=True):
            yield f"outputs: {one} became {other}"
    for one, other in _pairs(first, second, "chance", "probability", "limit_state"):
        allowed = sum(allowed_error(row, row["pf"], scenario) for row in (one, other))
        if abs(one["pf"] - other["pf"]) > allowed + 1e-12:
            yield f"probability: {one} became {other}"
