"""Each cycle's damage goes to the transient that makes it, however rainflow pairs its reversals.

The records are synthetic. The expected damages are those of the ranges that they were made with,
and their sums are those of the `rainflow` package's count.
"""

import numpy as np
import pytest

from cfcli.report.plots.canvas import numbers
from cfcli.study.exhibits.gathering import with_exhibits

from support.helpers import close, study
from support.record_oracle import cycles, filed, written

HOURS = np.arange(3601.0)
# Each outage lasts 60 h, and each but the second ends in another month than it begins in.
STOPS = (700, 1100, 2160, 2900)
MONTHS = ("month 2", "month 2", "month 4", "month 5")
DEPTHS = np.array([230.0, 300.0, 210.0, 260.0])


def damage(ranges):
    return (np.asarray(ranges) / 2 / 100) ** 4 / 1e4


def counted(stress, closed):
    return sum(count * damage(size) for size, _, count, *_ in cycles(stress, closed=closed))


def tables(loading, at="3000 h"):
    law = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": 1e4, "m": 4}
    case = {"format": 1, "model": "damage_summation", "material": {"fatigue_life": law}}
    case |= {"loading": loading, "at": [at], "analyses": {"a": {"method": "deterministic"}}}
    exhibits = with_exhibits({"analyses": {}}, study(case))["exhibits"]
    assert exhibits["notes"] == []
    return exhibits["tables"]


def split(found, by, record=""):
    rows = found["damage_along_records"]
    return {r["part"]: r["amount"] for r in rows if r["by"] == by and record in r["record"]}


def by_start(found, stops=STOPS, record=""):
    """The damage of the start-up that ends each of these outages."""
    parts = split(found, "start-up", record).items()
    starts = {float(name[:-2]): amount for name, amount in parts if name.endswith(" h")}
    return [sum(v for time, v in starts.items() if 0 < time - stop < 70) for stop in stops]


def outage(stop):
    return np.interp(HOURS - stop, [0, 4, 60, 64], [0, 1, 1, 0])


def dips(depths=DEPTHS, noise=0.3, seed=0):
    stress = 300 - sum(depth * outage(stop) for depth, stop in zip(depths, STOPS, strict=True))
    return stress + np.random.default_rng(seed).normal(0, noise, HOURS.size)


def of(stress, folder, repeat):
    folder.mkdir(exist_ok=True)
    return filed({"time": HOURS[: stress.size], "stress": stress}, folder, repeat=repeat)


@pytest.mark.parametrize("repeat", [True, pytest.param(False, marks=pytest.mark.verify)])
@pytest.mark.parametrize("noise", [0.3, pytest.param(0.0, marks=pytest.mark.verify)])
def test_a_dip_from_steady_running_goes_to_its_own_start(tmp_path, repeat, noise):
    stress = dips(noise=noise)
    found = tables(of(stress, tmp_path, repeat))
    assert by_start(found) == close(list(damage(DEPTHS)), 0.04)  # The noise adds 0.8% to a range.
    months = split(found, "month")
    for month in set(MONTHS):
        assert months[month] == close(damage(DEPTHS[np.array(MONTHS) == month]).sum(), 0.04)
    assert sum(months.values()) == close(counted(stress, repeat), 1e-5)


@pytest.mark.verify
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("repeat", [False, True])
def test_starts_that_differ_only_by_noise_get_one_cycle_each(tmp_path, repeat, seed):
    found = tables(of(dips([300] * 4, seed=seed), tmp_path, repeat))
    assert by_start(found) == close([damage(300)] * 4, 0.04)


def test_a_run_from_zero_goes_to_its_start_and_a_dip_in_it_to_its_own_month(tmp_path):
    """The record begins in its last run, which therefore recurs from the last start."""
    levels = DEPTHS[np.searchsorted(np.add(STOPS, 30), HOURS) - 1]
    load = 1 - sum(map(outage, STOPS)) - 0.3 * outage(1700)
    stress = load * (levels + np.random.default_rng(1).normal(0, 0.3, HOURS.size))
    found = tables(of(stress, tmp_path, True))
    expected = damage(DEPTHS) + damage([0, 90, 0, 0])
    assert by_start(found) == close(list(expected), 0.03)
    assert split(found, "month")["month 3"] == close(damage(90), 0.12)
    assert split(found, "month")["month 1"] < 1e-3 * damage(210)


@pytest.mark.verify
def test_the_shock_of_a_stop_belongs_to_the_start_after_it(tmp_path):
    shocks = [60, 130, 40, 90]  # in the order of the depths, so that rainflow pairs them alike
    stress = dips() + sum(s * (stop == HOURS) for s, stop in zip(shocks, STOPS, strict=True))
    assert by_start(tables(of(stress, tmp_path, True))) == close(
        list(damage(DEPTHS + shocks)), 0.04
    )


@pytest.mark.verify
def test_a_last_stop_has_its_half_cycle_unless_the_record_recurs(tmp_path):
    stress = dips()[: STOPS[-1] + 30]
    found = tables(of(stress, tmp_path, False), "2000 h")
    assert by_start(found)[:3] == close(list(damage(DEPTHS[:3])), 0.04)
    assert split(found, "start-up")["the last stop"] == close(damage(DEPTHS[3]) / 2, 0.04)
    turned = np.roll(dips(), -STOPS[1] - 30)  # It begins and ends in the deepest outage.
    stops = [(stop - STOPS[1] + 30) % HOURS.size - 60 for stop in STOPS]
    assert by_start(tables(of(turned, tmp_path, True)), stops) == close(list(damage(DEPTHS)), 0.04)


@pytest.mark.verify
def test_a_cycle_that_ends_in_the_future_goes_to_its_start_in_the_past(tmp_path):
    past, future = dips(), dips(DEPTHS[::-1] - 5, seed=1) + 1  # Its highest peak is in the future.
    loading = {"past": of(past, tmp_path / "a", False), "future": of(future, tmp_path / "b", False)}
    found = tables(loading, "7000 h")
    assert by_start(found, record="past") == close(list(damage(DEPTHS)), 0.06)
    assert by_start(found, record="future") == close(list(damage(DEPTHS[::-1] - 5)), 0.06)
    total = sum(sum(split(found, "month", part).values()) for part in ("past", "future"))
    assert total == close(counted(np.r_[past, future], False), 1e-5)


@pytest.mark.parametrize("duration", ["168 h", pytest.param("1000 h", marks=pytest.mark.verify)])
def test_a_recurring_record_shows_a_pass_that_can_be_multiplied_up(duration):
    def week(low, high):
        record = {"time": [0, 2, 36, 41, 168], "stress": [high, low, low, high, high]}
        return written(record, repeat=True)

    found = tables({"past": week(0, 300) | {"duration": duration}, "future": week(50, 250)})
    for part, size, matrix in zip(("past", "future"), (300, 200), found["rainflow"], strict=True):
        assert (numbers(matrix["counts"]).sum(), matrix["largest"]) == (1, size)
        assert split(found, "day", part)["day 2"] == close(damage(size), 1e-6)
        assert sum(split(found, "day", part).values()) == close(damage(size), 1e-6)
    assert not found.get("record_marks")  # Rows that a case writes out have no gaps.
