import csv
import io
from collections import Counter

import numpy as np
import pytest

from cfcli.laws.rainflow import count_cycles

from support.helpers import DATA, needs_data
from support.record_oracle import cycles


def printed(cli, *arguments):
    rows = list(csv.reader(io.StringIO(cli("rainflow", *arguments).stdout)))
    assert rows[0] == ["range", "mean", "count"]
    return [tuple(map(float, row)) for row in rows[1:]]


def tally(rows):
    counts = Counter()
    for row in rows:
        counts[tuple(round(float(value), 9) for value in row[:2])] += row[2]
    return counts


def counted(series, **options):
    found = count_cycles(series, **options)
    a, b = series[found.first], series[found.second]
    return list(zip(np.abs(a - b), (a + b) / 2, found.counts, strict=True))


def test_the_command_counts_once_or_as_a_repeating_history(cli, tmp_path):
    series = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])
    np.savetxt(tmp_path / "a.csv", series, header="load", comments="", fmt="%g")
    assert tally(printed(cli, "a.csv", "--column", "load")) == tally(cycles(series))
    whole = printed(cli, "a.csv", "--column", "Load", "--repeat")
    assert tally(whole) == tally(cycles(series, closed=True))


@needs_data
@pytest.mark.parametrize("name", ["astm_e1049_history", "dst_load_sequence"])
def test_public_sequences_agree_with_the_peer(cli, name):
    series = np.loadtxt(DATA / f"{name}.csv", skiprows=1)
    assert tally(printed(cli, DATA / f"{name}.csv", "--column", "load")) == tally(cycles(series))


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("closed", [False, True])
def test_random_series_with_plateaus_agree_with_the_peer(closed):
    rng = np.random.default_rng(1)
    for size in [*rng.integers(3, 60, 300), 120_000]:
        series = np.round(rng.normal(size=size) * rng.choice([1.0, 3.0, 100.0]))
        assert tally(counted(series, closed=closed)) == tally(cycles(series, closed=closed))


def test_a_single_ramp_is_half_a_cycle_and_a_plateau_none():
    assert counted(np.array([1.0, 4.0])) == [(3, 2.5, 0.5)]
    assert counted(np.array([1.0, 4.0]), closed=True) == [(3, 2.5, 1.0)]
    assert counted(np.full(5, 2.0)) == counted(np.full(5, 2.0), closed=True) == []


def test_a_cycle_keeps_the_highest_temperature_between_its_reversals():
    rng = np.random.default_rng(2)
    series, heat = rng.normal(size=(2, 500))
    found = count_cycles(series, heat)
    expected = {(a, b): heat[a : b + 1].max() for *_, a, b in cycles(series)}
    assert (
        dict(zip(zip(found.first, found.second, strict=True), found.peaks, strict=True)) == expected
    )


def test_a_bad_cell_or_column_is_named(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time,load\n0,1\n1,x\n")
    assert "row 3" in cli("rainflow", "a.csv", "--column", "load", status=2).stderr
    assert 'did you mean "load"' in cli("rainflow", "a.csv", "--column", "lod", status=2).stderr


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_peak_of_a_whole_loop_includes_its_way_back(seed, closed):
    rng = np.random.default_rng(seed)
    series, heat = np.cumsum(rng.normal(size=300)), rng.normal(size=300)
    found = count_cycles(series, heat, closed=closed, whole_loops=True)
    for first, second, is_half, peak in zip(
        found.first, found.second, found.is_half, found.peaks, strict=True
    ):
        end, sign = second + 300 * (second < first), np.sign(series[first] - series[second])
        while not is_half and sign * (series[(end + 1) % 300] - series[first]) <= 0:
            if (end := end + 1) == first + 300:
                break
        assert peak == heat[np.arange(first, end + 1) % 300].max()
