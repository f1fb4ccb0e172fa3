"""Inspections that give calendar dates, with the date at which the part entered service."""

from datetime import date, datetime

import pytest
from openpyxl import Workbook

from support.helpers import close, errors, load, shipped

START = date(2005, 6, 1)
DAYS = [date(2020, 3, 17), date(2010, 4, 3), date(2015, 9, 8)]  # not in order
AGES = sorted(24.0 * (day - START).days for day in DAYS)
GAUGE = {"output": "wall", "error": {"std": "0.2 mm"}, "in_service_since": "2005-06-01"}
COLUMNS = {"at": {"column": "Date"}, "measured": {"column": "Wall", "unit": "mm"}}


def surveyed(*entries):
    return shipped("thinning_surveys", inspections=[GAUGE | each for each in entries])


def survey_file(tmp_path, *dates, **keys):
    path = tmp_path / "surveys.csv"
    path.write_text("Date;Wall\n" + "".join(f"{each};9\n" for each in dates))
    return {"file": str(path), "columns": COLUMNS} | keys


def ages_of(case):
    return [each.age for each in load(case).problem.inspections]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d"])
def test_the_dates_of_a_file_become_ages(tmp_path, form):
    entry = survey_file(tmp_path, *(day.strftime(form) for day in DAYS))
    assert ages_of(surveyed(entry)) == close(AGES, 5e-5)


def test_the_date_cells_of_a_workbook(tmp_path):
    book = Workbook()
    for row in [("Date", "Wall"), *((datetime(*day.timetuple()[:3]), 9) for day in DAYS)]:
        book.active.append(row)
    book.save(tmp_path / "surveys.xlsx")
    entry = {"file": str(tmp_path / "surveys.xlsx"), "columns": COLUMNS}
    assert ages_of(surveyed(entry)) == close(AGES, 5e-5)


def test_dates_in_entries_and_in_written_rows():
    rows = [{"at": "3 April 2010", "measured": "9 mm"}, {"at": "2015-09-08", "measured": "8 mm"}]
    case = surveyed({"at": "17.03.2020", "measured": "7.7 mm"}, {"rows": rows})
    assert ages_of(case) == close(AGES, 5e-5)


@pytest.mark.parametrize("dates", [["03/04/2010"] * 2, ["15/06/10", "19/06/10", "23/06/10"]])
def test_an_order_that_a_log_could_guess_must_be_stated(tmp_path, dates):
    (error,) = errors(surveyed(survey_file(tmp_path, *dates)))
    assert error.headline.endswith("is ambiguous")
    assert "date_order" in error.fix


def test_a_stated_order_or_form_settles_it(tmp_path):
    for text, keys, day in [
        ("03/04/2010", {"date_order": "month_first"}, date(2010, 3, 4)),
        ("04/2010", {"time_format": "%m/%Y"}, date(2010, 4, 1)),
    ]:
        ages = ages_of(surveyed(survey_file(tmp_path, text, **keys)))
        assert ages == close([24.0 * (day - START).days], 5e-5)


@pytest.mark.parametrize(
    ("dates", "headline"),
    [
        (["2010-04-03", "2004-04-03"], "is dated before the part entered service, in row 3"),
        (["2010", "2015"], 'row 2, column "Date" holds no dates'),
        (["40271", "42255"], 'row 2, column "Date" holds no dates'),
        (["12:00:00", "13:00:00"], 'row 2, column "Date" holds no dates'),
        (["2010-04-03", "2015-02-30"], 'row 3, column "Date" is not a date'),
        (["2010-04-03", "", "2015-02-03"], 'row 3, column "Date" is not a timestamp'),
    ],
)
def test_a_bad_date_in_a_file_is_named(tmp_path, dates, headline):
    (error,) = errors(surveyed(survey_file(tmp_path, *dates)))
    assert headline in error.headline


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"at": "5 yr"}, "inspections.1.in_service_since has no effect"),
        ({"at": "2004-01-01"}, "inspections.1.at is dated before the part entered service"),
        ({"at": "03/04/2010"}, "inspections.1.at is ambiguous"),
        ({"in_service_since": "2005"}, "inspections.1.in_service_since is not a date"),
        ({"in_service_since": "2006-06-01"}, "inspections.1.in_service_since differs between"),
    ],
)
def test_a_bad_date_in_an_entry_is_named(changes, headline):
    reading = {"at": "2010-04-03", "measured": "9 mm"}
    (error,) = errors(surveyed(reading, reading | changes))
    assert error.headline.startswith(headline)


def test_a_column_of_ages_takes_no_date_of_entry(tmp_path):
    columns = COLUMNS | {"at": {"column": "Date", "unit": "yr"}}
    (error,) = errors(surveyed(survey_file(tmp_path, "5", columns=columns)))
    assert error.headline == "inspections.0.in_service_since has no effect"
