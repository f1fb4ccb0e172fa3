"""Times are read in every form that loggers write, in a short file and in a long one."""

import io
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from cfcli.inputs.data import containers, long_text
from cfcli.inputs.data.time_zones import read_time_zone

from support.tables import CLOCK, WORKBOOKS, Formatted, read, refusal, saved, wanted

HOURS = 7.25 * np.arange(100)
TIMES = [datetime(2024, 2, 20, tzinfo=UTC) + timedelta(hours=hours) for hours in HOURS]
NAIVE = [time.replace(tzinfo=None) for time in TIMES]


@pytest.fixture(params=["short", "long"])
def file(request, tmp_path, monkeypatch):
    if request.param == "long":
        monkeypatch.setattr(containers, "SHORT", 500)
        monkeypatch.setattr(long_text, "_CHARACTERS", 700)

    def of_cells(cells, header="t"):
        return saved(tmp_path, f"{header};a\n" + "".join(f"{cell};1\n" for cell in cells))

    return of_cells


def hours(path, name="t", unit="", **reading):
    (time,) = read(path, wanted(name, CLOCK, unit), **reading).columns.values()
    return pytest.approx(time, abs=1e-6)


def stamps(form, times=TIMES):
    return [time.strftime(form) for time in times]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S,000 UTC",
        "%Y-%m-%d %H:%M GMT%z",
        "%Y-%m-%d-%H.%M.%S",
        "'%d/%m/%Y %Hh%M",
        "%b %d, %Y @ %H:%M:%S.000",
        "%Y-%m-%d_%H-%M-%S",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M:%S:000",
        "%m/%d/%y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y  %I:%M\u202f%p",
        " %d.%m.%Y\u00a0%H:%M ",
        "%d-%b-%y %H:%M",
        "%d-%b-%y %I.%M.%S.%f %p",
        "%d%b%Y:%H:%M:%S",
        "%d %B %Y %H:%M",
        "%B %d, %Y at %I:%M %p",
        "%b %d %Y %I:%M%p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M:%S %d/%m/%Y",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%dT%H%M%z",
        "%Y%m%d%H%M%S",
        "%Y%m%d%H%M",
        "%Y%m%d %H:%M",
    ],
)
def test_timestamps(file, form):
    assert hours(file(stamps(form))) == HOURS


def test_months_in_other_languages(file):
    for names in (["Februar", "März"], ["févr.", "mars"]):
        cells = [f"{t.day}. {names[t.month - 2]} 2024 {t:%H:%M}" for t in TIMES]
        assert hours(file(cells)) == HOURS


@pytest.mark.parametrize("ticks", [1, 1000, 10**6, 10**9])
def test_counts_from_1970(file, ticks):
    assert hours(file([int(time.timestamp()) * ticks for time in TIMES])) == HOURS


def test_dates_in_figures_are_not_taken_for_seconds(file):
    assert (
        "remove the column's unit"
        in refusal(file(stamps("%Y%m%d%H%M%S")), wanted("t", CLOCK, "s")).fix
    )
    whole = TIMES[::4]
    path = file(stamps("%Y%m%d%H", whole))
    assert "time_format: '%Y%m%d%H'" in refusal(path, wanted("t", CLOCK)).fix
    assert hours(path, time_format="%Y%m%d%H") == HOURS[::4]


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("%d.%m.%Y;%H:%M:%S", ["Date", "Time"]),
        ("%m/%d/%Y 0:00;%I:%M %p", ["Date", "Time"]),
        ("%Y-%m-%d;1899-12-30 %H:%M:%S", ["Date", "Time"]),
        ("%Y%m%d;%H%M%S", ["Date", "Time"]),
        ("%Y;%m;%d;%H;%M", ["Year", "Month", "Day", "Hour", "Minute"]),
    ],
)
def test_a_time_in_several_columns(file, form, names):
    assert hours(file(stamps(form), ";".join(names)), names) == HOURS


def test_a_date_that_stands_only_in_each_day_s_first_row(file):
    days = stamps("%d.%m.%Y")
    days = [day * (day != above) for day, above in zip(days, ["", *days], strict=False)]
    path = file(map(";".join, zip(days, stamps("%H:%M"), strict=True)), "Date;Time")
    assert hours(path, ["Date", "Time"]) == HOURS


@pytest.mark.parametrize("start", [11_644_473_600, 62_135_596_800])  # seconds from 1601, and from 1
def test_the_ticks_of_windows(file, start):
    assert hours(file([(int(time.timestamp()) + start) * 10**7 for time in TIMES])) == HOURS


def test_half_of_a_time_is_refused(file):
    path = file(stamps("%d.%m.%Y;%H:%M:%S"), "Day;Clock")
    for name in ("Day", "Clock"):
        assert '"column: [Day, Clock]"' in refusal(path, wanted(name, CLOCK)).fix


def test_a_stated_format(file):
    assert hours(file(stamps("%Y-%j %H%M")), time_format="%Y-%j %H%M") == HOURS
    path = file([*stamps("%Y-%j %H%M"), "2024-04-01"])
    assert "row 102" in refusal(path, wanted("t", CLOCK), time_format="%Y-%j %H%M").fault


@pytest.mark.parametrize(
    "write",
    [
        lambda h: f"{int(h)}:{int(h % 1 * 60):02}:00",
        lambda h: str(timedelta(hours=h)),
        lambda h: f"{int(h // 24)}.{int(h % 24):02}:{int(h % 1 * 60):02}:00",
        lambda h: f"PT{int(h)}H{int(h % 1 * 60)}M",
    ],
)
def test_durations(file, write):
    assert hours(file(map(write, HOURS))) == HOURS
    assert hours(file(map(write, HOURS)), unit="s") == HOURS


def test_two_fields_need_a_unit(file):
    path = file(f"{int(h)}:{int(h % 1 * 60):02}" for h in HOURS)
    assert "unit: min" in refusal(path, wanted("t", CLOCK)).fix
    assert (hours(path, unit="h"), hours(path, unit="min")) == (HOURS, HOURS / 60)


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_workbook_s_dates_and_durations(tmp_path, kind):
    def row(time, elapsed):
        day = time.replace(hour=0, minute=0)
        digits = float(time.strftime("%Y%m%d%H%M%S"))
        return [time, day, time - day, timedelta(hours=elapsed), digits]

    rows = [["t", "Date", "Time", "Elapsed", "Digits"], *map(row, NAIVE, HOURS)]
    path = saved(tmp_path, WORKBOOKS[kind](rows))
    for name in ("t", ["Date", "Time"], "Elapsed", "Digits"):
        assert hours(path, name) == HOURS
    assert hours(path, "Elapsed", "h") == HOURS


def test_a_date_behind_the_format_of_a_time(tmp_path):
    rows = [["t"], *([Formatted(45000 + h / 24, "hh:mm")] for h in HOURS)]
    assert hours(saved(tmp_path, WORKBOOKS["xlsx"](rows))) == HOURS


def test_the_times_of_a_parquet_file(tmp_path):
    zoned = pl.Series(TIMES).dt.convert_time_zone("America/Chicago")  # its clocks change in March
    columns = {"t": NAIVE, "zoned": zoned, "elapsed": [t - TIMES[0] for t in TIMES]}
    columns |= {"day": [t.date() for t in TIMES], "clock": [t.time() for t in TIMES]}
    pl.DataFrame(columns).write_parquet(content := io.BytesIO())
    for name in ("t", "zoned", "elapsed", ["day", "clock"]):
        assert hours(saved(tmp_path, content.getvalue()), name) == HOURS


def test_zones_that_change(file):
    zones = [timezone(timedelta(hours=hours)) for hours in (1, 2, -3.5)]
    times = [time.astimezone(zones[i // 40]) for i, time in enumerate(TIMES)]
    assert hours(file(stamps("%Y-%m-%dT%H:%M%z", times))) == HOURS


@pytest.mark.verify_after(6)
@pytest.mark.parametrize("step", [1.0, 0.25])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", (10, 26)), ("Europe/Berlin", (3, 30)), ("America/Chicago", (11, 2))],
)
def test_the_clocks_change(file, zone, start, step):
    elapsed = np.arange(0, 48, step)
    times = [datetime(2024, *start, tzinfo=UTC) + timedelta(hours=h) for h in elapsed]
    local, stated = [time.astimezone(ZoneInfo(zone)) for time in times], read_time_zone(zone)
    for form in ("%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M %Z"):
        assert hours(file(stamps(form, local)), time_zone=stated) == elapsed
        assert hours(file(stamps(form, local[::-1])), time_zone=stated) == elapsed
    if step < 1 and start[0] > 6:
        assert "time_zone" in refusal(file(stamps("%Y-%m-%d %H:%M", local)), wanted("t", CLOCK)).fix


def test_a_logger_that_ignores_summer_time_is_noticed(file):
    path = file(f"2024-03-31 {hour:02}:30" for hour in range(24))
    found = refusal(path, wanted("t", CLOCK), time_zone=read_time_zone("europe/berlin"))
    assert "skips, in row 4" in found.fault
    assert hours(path, time_zone=read_time_zone("UTC+1")) == np.arange(24)


def test_the_order_of_day_and_month_is_never_guessed(file):
    path = file(stamps("%d/%m/%Y", [datetime(2023, 1, 2)] * 60 + [datetime(2023, 2, 2)]))
    assert "date_order" in refusal(path, wanted("t", CLOCK)).fix
    for order, last in [("day_first", 31 * 24), ("month_first", 24)]:
        assert hours(path, date_order=order) == np.array([0] * 60 + [last])
    path = file(stamps("%y/%m/%d %H:%M"))
    assert "year_first" in refusal(path, wanted("t", CLOCK)).fix
    assert hours(path, date_order="year_first") == HOURS


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ("%Y-%m-%d %H:%M", "2024-02-30 10:00"),
        ("%Y-%m-%d %H:%M", "2024-04-01 10:3"),
        ("%Y-%m-%d %H:%M", "2024-04-01 10:00Z"),
        ("%Y-%m-%d %H:%M", ""),
        ("%Y-%m-%d %H:%M%z", "2024-04-01 14:00-15:00"),
        ("%Y-%m-%d %I:%M %p", "2024-04-01 13:00 AM"),
        ("%d/%m/%Y %H:%M", "04/13/2024 10:00"),
    ],
)
def test_a_bad_timestamp(file, form, cell):
    assert "row 102" in refusal(file([*stamps(form), cell]), wanted("t", CLOCK), "a").fault
