"""The compiled scan of a long file reads exactly what Python's own float and datetime do."""

import calendar
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

pytestmark = pytest.mark.verify


def scanned(cells, delimiter=";"):
    from cfcli.inputs.data.scanning import scan

    content = "".join(f"x{delimiter}{cell}\n" for cell in cells).encode()
    return scan(content, len(cells), delimiter, 2, [1])


def seconds(cells, pattern):
    from cfcli.inputs.data.fixed_timestamps import fixed_seconds

    found = scanned(cells)
    return fixed_seconds(found.content, found.starts[0], found.stops[0], pattern)


@pytest.mark.parametrize("form", ["{!r}", "{:.3f}", "{:.6e}", "{:.16E}", "{:.18g}", ' "{:.9g}"'])
def test_numbers_are_the_nearest_doubles(form):
    rng = np.random.default_rng(0)
    values = rng.normal(size=50_000) * 10.0 ** rng.integers(-2, 9, 50_000)
    cells = [form.format(value) for value in values.tolist()]
    numbers, expected = scanned(cells).numbers[0], np.array([float(c.strip(' "')) for c in cells])
    is_read = ~np.isnan(numbers)
    assert is_read.mean() > 0.99
    assert numbers[is_read].tolist() == expected[is_read].tolist()


def test_anything_but_a_plain_number_is_left_unread():
    cells = ["", "-", "1e", "1e+", "1.2.3", "1,2.3", "12 kg", "nan", "1e999", "9" * 30, "1-2", "é"]
    cells += ["1e" + "9" * 30, "9007199254740993"]  # The last lies midway between two doubles.
    assert np.isnan(scanned(cells).numbers).all()


@pytest.mark.parametrize("cell", ["1;2", '"1', '1"', '"1"2', '"a""b"', '"1;2"'])
def test_irregular_text_is_not_scanned(cell):
    assert scanned(["1", cell, "2"]) is None


@pytest.mark.parametrize(
    ("written", "pattern", "offset"),
    [
        ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%.f", 0),
        ("%Y-%m-%d %H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S%.fZ", 0),
        ("%d.%m.%Y %H:%M:%S", "%d.%m.%Y %H:%M:%S", 0),
        ("%m/%d/%Y %H:%M:%S%z", "%m/%d/%Y %H:%M:%S%#z", -3.5),
        ("%Y%m%d %H%M%S%z", "%Y%m%d %H%M%S%#z", 5.75),
    ],
)
def test_timestamps_are_those_of_the_calendar(written, pattern, offset):
    start = datetime(1950, 1, 1, tzinfo=timezone(timedelta(hours=offset)))
    steps = np.random.default_rng(1).integers(5 * 10**9, size=5000) + 0.25 * ("%f" in written)
    times = [start + timedelta(seconds=step) for step in steps.tolist()]
    found = seconds([time.strftime(written) for time in times], pattern)
    assert found.tolist() == [time.timestamp() for time in times]


def test_a_timestamp_that_is_impossible_or_unlike_the_first_is_left_unread():
    cells = ["2020-02-29 23:59", "2021-02-29 00:00", "2021-13-01 00:00", "2021-00-10 00:00"]
    cells += ["2021-01-00 00:00", "2021-01-01 24:00", "2021-01-01 00:60", "2021-1-1 00:00"]
    cells += ["2021-01-01T00:00", "0021-01-01 00:00", "2021-01-01 00:00:00", ""]
    found = seconds(cells, "%Y-%m-%d %H:%M")
    assert found[0] == calendar.timegm((2020, 2, 29, 23, 59, 0))
    assert np.isnan(found[1:]).all()
