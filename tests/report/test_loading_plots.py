"""The pictures of a loading: its record, its cycles, and where its damage comes from.

The damages that they must add up to are worked out here from the laws, with plain NumPy.
"""

import json
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from scipy.integrate import quad

from cfcli.report.plots import damage_sources, rainflow, records
from cfcli.report.plots.canvas import numbers, to_svg
from cfcli.report.plots.view import View
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.exhibits.records import decimated
from cfcli.study.registry import starter

from support.helpers import close, shipped, study
from support.record_oracle import (
    DAY,
    by_rows,
    coffin_manson,
    cycles,
    filed,
    header,
    larson_miller,
    noisy,
    only,
    written,
)

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2024, 2, 20, 6, tzinfo=BERLIN)
CREEP, FATIGUE = "Creep damage", "Fatigue damage"
STORED = 2e-6  # Exhibits keep seven digits.


def exhibited(case):
    """A result with the exhibits of a case, which need no analysis to have been run."""
    result = with_exhibits({"analyses": {}}, study(case))
    assert result["exhibits"]["notes"] == []
    return json.loads(json.dumps(result, allow_nan=False))


def table(result, name, **columns):
    rows = result["exhibits"]["tables"].get(name, [])
    return [row for row in rows if columns.items() <= row.items()]


def amounts(result, name, measure, **columns):
    return {row["part"]: row["amount"] for row in table(result, name, measure=measure, **columns)}


def captions(source, result):
    return [plot.draw(Figure().add_subplot()) for plot in source.plots(View(result))]


def creep_rate(stress, temperature):
    return larson_miller(np.maximum(stress, 1e-9), temperature)


def campaign():
    """Seventy days by the hour. Seven runs start 240 h apart, and the fourth is the hottest."""
    time = np.arange(70 * 24 + 1.0)
    run = np.minimum(time // 240, 6).astype(int)
    load = np.clip((time % 240 - 20) / 4, 0, 1) * np.clip((236 - time % 240) / 4, 0, 1)
    return {
        "time": time,
        "stress": 90 * load,
        "temperature": 300 + load * np.array([560, 570, 565, 590, 560, 575, 555])[run],
        "strain": load * np.array([0.3, 0.5, 0.35, 0.4, 0.45, 0.32, 0.38])[run],
    }


def dated(record, folder, name="log.csv", cells=(), **options):
    """The record as a file with Berlin's clock times, with some cells replaced."""
    stamps = (
        (START.astimezone(UTC) + timedelta(hours=t)).astimezone(BERLIN) for t in record["time"]
    )
    rows = [
        [f"{stamp:%Y-%m-%d %H:%M}", *map(str, row[1:])]
        for stamp, row in zip(stamps, zip(*record.values(), strict=True), strict=True)
    ]
    for row, role, text in cells:
        rows[row][list(record).index(role)] = text
    loading = filed(record, folder, repeat=False, time_zone="Europe/Berlin", **options)
    (folder / name).write_text("\n".join(map(",".join, [list(record), *rows])), encoding="utf-8")
    loading["history"]["file"] = str(folder / name)
    loading["history"]["columns"]["time"] = {"column": "time"}
    return loading


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return exhibited(header(dated(campaign(), tmp_path_factory.mktemp("plant")), at=["1000 h"]))


def test_calendar_months_follow_the_plant_s_clocks_and_add_up(plant):
    """March starts after 234 h, and has only 743 h, since the clocks go forward."""
    running = by_rows(creep_rate, campaign())
    months = amounts(plant, "damage_along_records", CREEP, by="month")
    assert list(months) == ["2024-02", "2024-03", "2024-04"]
    assert list(months.values()) == close(list(np.diff(running[[0, 234, 977, -1]])), 1e-5)


def test_each_start_up_has_its_date_its_creep_and_its_cycle(plant):
    record, rows = campaign(), [*range(20, 1680, 240), 1680]
    creep, fatigue = (
        amounts(plant, "damage_along_records", kind, by="start-up") for kind in (CREEP, FATIGUE)
    )
    dates = [f"2024-{day} 02:00" for day in ("02-21", "03-02", "03-12", "03-22")]
    dates += [f"2024-{day} 03:00" for day in ("04-01", "04-11", "04-21")]
    expected = np.diff(by_rows(creep_rate, record)[rows])
    assert [creep[date] for date in dates] == close(list(expected), 1e-5)
    assert next(iter(creep)) == dates[3]
    ranges = [record["strain"][row + 100] for row in rows[:-1]]
    assert [fatigue[date] for date in dates] == close([1 / coffin_manson(r) for r in ranges], 1e-5)
    by_month, by_start_up = captions(damage_sources, plant)
    assert "from below 30 MPa to above 60 MPa, and the record has 7." in by_start_up
    assert "Creep damage is highest in 2024-03" in by_month


def test_filled_and_doubted_stretches_are_marked_where_they_are(tmp_path):
    record = only(noisy(600, step=1.0), "time", "stress", "temperature")
    record["time"][400:] += 50
    record["stress"][300], record["temperature"][200:240] = 400.0, 850.0
    cells = [(row, "stress", "Bad") for row in (10, 11, 12)] + [(100, "temperature", "5000")]
    loading = dated(record, tmp_path, "a$b$<i>.csv", cells, missing="interpolate", gaps="idle")
    loading["history"]["columns"]["temperature"]["valid_range"] = [200, 1000]
    result = exhibited(header(loading, "creep_life", at=["100 h"]))
    marks = {
        (row["channel"], row["kind"]): (row["starts"], row["stops"])
        for row in table(result, "record_marks")
    }
    assert marks == {
        ("stress", "filled in"): ("10", "12"),
        ("temperature", "outside valid_range, filled in"): ("100", "100"),
        ("stress", "spike"): ("300", "300"),
        ("temperature", "stuck"): ("201", "239"),
        (None, "gap, taken as idle"): ("399", "450"),
    }
    (plot,) = records.plots(View(result))
    svg, caption = to_svg(plot, "record")
    texts = [each.text for each in ElementTree.fromstring(svg).iter()]
    assert {"Date (Europe/Berlin)", "spike", "stuck", "filled in", plot.title} <= set(texts)
    assert plot.title.endswith("a$b$<i>.csv")
    assert "from 2024-02-20 06:00" in caption


def test_decimation_keeps_every_peak_at_its_time():
    rng, times = np.random.default_rng(0), np.arange(300_000.0)
    values, rows = rng.random(times.size), np.arange(7, times.size, 2999)
    values[rows] = np.where(rows % 2, 1, -1) * (2 + rng.random(rows.size))
    kept_times, kept = decimated(times, values)
    assert kept.size <= 1000
    assert list(kept[np.abs(kept) > 1]) == list(values[rows])
    assert np.abs(kept_times[np.abs(kept) > 1] - rows).max() <= 600


@pytest.mark.parametrize("repeat", [False, True])
def test_the_rainflow_matrix_is_that_of_a_peer(tmp_path, repeat):
    record = only(noisy(500), "time", "strain")
    loading = filed(record, tmp_path, repeat=repeat, strain_factor=1.5)
    result = exhibited(header(loading, "fatigue_life", at=["40 h"]))
    (matrix,) = table(result, "rainflow")
    counts = numbers(matrix["counts"]).reshape(-1, matrix["means"])
    ranges, means, each, *_ = np.transpose(cycles(1.5 * record["strain"], closed=repeat))
    edges = (
        matrix["range_width"] * np.arange(len(counts) + 1),
        matrix["lowest_mean"] + matrix["mean_width"] * np.arange(matrix["means"] + 1),
    )
    assert counts.tolist() == np.histogram2d(ranges, means, edges, weights=each)[0].tolist()
    assert f"The {each.sum():g} cycles" in captions(rainflow, result)[0]


def hold(stress, hours=None, **more):
    more |= {"duration": f"{hours} h"} if hours else {}
    return {"type": "hold", "stress": f"{stress} MPa", "temperature": "850 K", **more}


@pytest.mark.parametrize(
    ("part_period", "shares"), [("prorate", (10.25, 10.25, 10.25)), ("follow", (11, 10.125, 10))]
)
def test_blocks_add_up_over_a_past_and_a_recurring_future(part_period, shares):
    starts = {"type": "cycles", "name": "starts", "count": 4, "strain_range": "0.5 %"}
    future = {"period": "100 h", "blocks": [hold(120, 20), hold(90, 40), starts]}
    past = {"damage": {"creep": 0.1, "fatigue": 0.02}, "duration": "1000 h"}
    loading = {"past": past, "future": future, "part_period": part_period}
    result = exhibited(header(loading, at=["2025 h"]))
    assert amounts(result, "damage_by_block", CREEP) == pytest.approx(
        {
            "past": 0.1,
            "future block 1 (hold)": shares[0] * 20 * creep_rate(120, 850),
            "future block 2 (hold)": shares[1] * 40 * creep_rate(90, 850),
            "starts": 0,
        },
        rel=STORED,
    )
    fatigue = amounts(result, "damage_by_block", FATIGUE)
    assert [fatigue["past"], fatigue["starts"]] == close(
        [0.02, shares[2] * 4 / coffin_manson(0.5)], STORED
    )
    assert captions(damage_sources, result)[0].startswith("By the age of 2025 h, the creep damage")


def test_many_blocks_of_a_part_that_fails_add_up_to_one():
    blocks = [*(hold(100 + i, 10) for i in range(20)), hold(200)]
    result = exhibited(header({"blocks": blocks}, "creep_life", at=["1e9 h"]))
    rows = table(result, "damage_by_block")
    assert sum(row["amount"] for row in rows) == close(1.0, STORED)
    assert rows[-1]["others"] == 9
    assert rows[-1]["amount"] == close(10 * creep_rate(100.0 + np.arange(9), 850).sum(), STORED)
    assert "when the part fails" in captions(damage_sources, result)[0]


def test_the_governing_location_need_not_have_the_highest_stress():
    places = [
        {"name": "stressed", "stress_factor": 1.1},
        {"name": "hot", "stress_factor": 0.9, "temperature_offset": "40 K"},
    ]
    record = only(DAY, "time", "stress", "temperature")
    locations = {"scatter": "shared", "list": places}
    result = exhibited(header(written(record, repeat=True), "creep_life", locations=locations))
    total = by_rows(lambda s, t: creep_rate(0.9 * s, t + 40), record, 40)[-1]
    assert sum(amounts(result, "damage_along_records", CREEP).values()) == close(total, 1e-5)
    assert "governing location, hot." in captions(damage_sources, result)[0]


@pytest.mark.verify
def test_a_long_record_without_dates_has_months_of_730_5_hours(tmp_path):
    """It is long enough to be summed by the middles of its ramps."""
    record = noisy(30_000, step=0.1)
    record["strain"] = np.round(record["strain"], 2)
    threshold = {"temperature": "700 K"}
    loading = filed(record, tmp_path, repeat=False, ignore_creep_below=threshold)
    result, rows = exhibited(header(loading, at=["100 h"])), [0, 7305, 14610, 21915, 29220, 29999]
    running = by_rows(lambda s, t: creep_rate(s, t) * (t > 700), record)
    creep, fatigue = (
        list(amounts(result, "damage_along_records", kind, by="month").values())
        for kind in (CREEP, FATIGUE)
    )
    assert creep == close(list(np.diff(running[rows])), 3e-3)
    assert sum(creep) == close(running[-1], 1e-5)
    each = [count / coffin_manson(size) for size, _, count, *_ in cycles(record["strain"])]
    assert sum(fatigue) == close(sum(each), 1e-5)
    assert len(json.dumps(table(result, "record_channels"))) < 60_000


@pytest.mark.verify
@pytest.mark.parametrize("by_record", [False, True])
def test_a_wall_that_thins_does_more_damage_later(by_record):
    """The stress is p / ln(R / (R - t)), at a wall that loses 1 mm in every 1461 h."""
    steady = {"pressure": "20 MPa", "temperature": "850 K"}
    loading = {"blocks": [{"type": "hold", "duration": "730.5 h", **steady}] * 3}
    if by_record:
        rows = [{"time": f"{hours} h", **steady} for hours in (0, 2191.5)]
        loading = {"history": {"rows": rows, "repeat": False}}
    tube = {"type": "cylinder", "outer_diameter": "50 mm", "thickness": "6 mm"}
    tube["wall_loss"] = {"inside": "6 mm/yr"}
    result = exhibited(header(loading, "creep_life", component=tube, at=["2191.5 h"]))

    def rate(age):
        wall = 6 - age / 1461
        return creep_rate(20 / np.log(25 / (25 - wall)), 850)

    found = amounts(result, "damage_along_records" if by_record else "damage_by_block", CREEP)
    expected = [quad(rate, 730.5 * i, 730.5 * (i + 1))[0] for i in range(3)]
    assert [found[name] for name in sorted(found)] == close(expected, 1e-3)


@pytest.mark.verify
def test_a_component_shows_what_was_logged_and_what_it_made():
    result = exhibited(shipped("header_plant", loading=_steam()))
    channels = {row["channel"]: row for row in table(result, "record_channels")}
    assert [(name, row["unit"], row["made"]) for name, row in channels.items()] == [
        ("pressure", "bar", 0),
        ("fluid_temperature", "degC", 0),
        ("metal temperature", "degC", 1),
        ("stress for creep", "MPa", 1),
        ("stress for fatigue", "MPa", 1),
    ]
    assert numbers(channels["stress for creep"]["values"]).max() == close(
        18 / np.log(200 / 130), 1e-5
    )
    swing = np.ptp(numbers(channels["stress for fatigue"]["values"]))
    assert table(result, "rainflow")[0]["largest"] == close(swing, 1e-5)


def _steam():
    rows = [(0, 20, 300), (2, 180, 580), (12, 180, 580), (14, 20, 300), (24, 20, 300)]
    keys = ("time", "h"), ("pressure", "bar"), ("fluid_temperature", "degC")
    own = [{k: f"{v} {unit}" for (k, unit), v in zip(keys, row, strict=True)} for row in rows]
    return {"history": {"rows": own, "repeat": True}}


def test_a_past_and_a_future_each_have_their_pictures():
    hotter = DAY | {"temperature": [t + 10 for t in DAY["temperature"]]}
    past = written(DAY, repeat=True) | {"duration": "240 h"}
    result = exhibited(header({"past": past, "future": written(hotter, repeat=True)}, at=["720 h"]))
    names = ["the record (past)", "the record (future)"]
    assert [row["record"] for row in table(result, "records")] == names
    assert [row["record"] for row in table(result, "rainflow")] == names
    days = [by_rows(creep_rate, each, 40)[-1] for each in (DAY, hotter)]
    assert amounts(result, "damage_by_block", CREEP) == pytest.approx(
        {"past: the record": 10 * days[0], "future: the record": 20 * days[1]}, rel=1e-5
    )


@pytest.mark.verify
def test_a_crack_grows_in_each_block_as_paris_s_law_says():
    """In a very wide plate K is S √(πa), so with m = 2 each block multiplies the size."""
    blocks = [
        {"type": "cycles", "count": count, "membrane": f"{stress} MPa", "ratio": 0}
        for stress, count in ((100, 20_000), (150, 10_000), (100, 20_000))
    ]
    law = {"type": "paris", "C": 1e-9, "m": 2, "units": {"growth": "mm", "K": "MPa*mm^0.5"}}
    case = {
        "format": 1,
        "model": "crack_growth",
        "geometry": {"type": "centre_crack", "width": "100 m", "half_length": "1 mm"},
        "material": {"fatigue_growth": law},
        "loading": {"blocks": blocks},
        "at": [45_000],
    }
    sizes = np.exp(1e-9 * np.pi * np.cumsum([0, 100**2 * 20_000, 150**2 * 10_000, 100**2 * 15_000]))
    rows = sorted(table(exhibited(case), "damage_by_block"), key=lambda row: row["part"])
    assert [row["amount"] for row in rows] == close(list(np.diff(sizes)), 1e-5)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("model", "roles", "is_counted", "is_summed"),
    [
        ("crack_growth", ("time", "stress"), True, False),
        ("creep_damage", ("time", "stress"), False, False),
        ("fatigue_damage", ("stress",), True, False),
        ("zhurkov", ("time", "stress", "temperature"), False, True),
    ],
)
def test_every_model_shows_its_record_but_only_a_sum_is_split(model, roles, is_counted, is_summed):
    case = yaml.safe_load(starter(model)) | {"analyses": {"a": {"method": "deterministic"}}}
    case["loading"] = written(only(DAY, *roles), repeat=True)
    case["loading"] |= {"temperature": "1100 degF"} if model == "creep_damage" else {}
    result = exhibited(case)
    (stress,) = table(result, "record_channels", channel="stress")
    assert list(numbers(stress["values"])) == DAY["stress"]
    assert len(captions(records, result)) == 1
    assert len(captions(rainflow, result)) == is_counted
    assert len(captions(damage_sources, result)) == is_summed


@pytest.mark.parametrize(
    ("first", "second", "start"),
    [
        ("2024-02-20T06:00:00+02:00", "2024-02-20T09:00:00+02:00", "2024-02-20T06:00:00+02:00"),
        ("03/04/2024 06:00", "03/04/2024 09:00", None),
        ("20.02.2024 06:00", "21.02.2024 09:00", "2024-02-20T06:00:00"),
        ("1708408800", "1708419600", "2024-02-20T06:00:00+00:00"),
        ("133528824000000000", "133528932000000000", "2024-02-20T06:00:00+00:00"),
        ("06:00:00", "09:00:00", None),
    ],
)
def test_a_record_has_dates_only_if_its_file_has(tmp_path, first, second, start):
    loading = filed({"time": [0, 1], "strain": [0, 1]}, tmp_path, repeat=False)
    (tmp_path / "record.csv").write_text(f"time,strain\n{first},0\n{second},0.3\n")
    loading["history"]["columns"]["time"] = {"column": "time"}
    assert (
        table(exhibited(header(loading, "fatigue_life", at=["1 h"])), "records")[0]["start"]
        == start
    )
