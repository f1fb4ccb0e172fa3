"""Explain what survey records often hold in place of an age or a reading: dates, bounds, words."""

from __future__ import annotations

from cfcli.inputs.errors import Invalid, flow_text, quoted

_BOUND_KEYS = {"<": "below", "≤": "below", ">": "above", "≥": "above"}


def date_as_age(text: str) -> Invalid | None:
    """Return the error about an entry's `at`, if the text is a date."""
    fix = 'write the time from the start of service to that date, such as "at: 10 yr".'
    return _date(text, fix)


def date_in_age_column(text: str) -> Invalid | None:
    """Return the error about a cell of a file's column `at`, if the text is a date."""
    fix = (
        'use a column of ages, as in "at: {column: Age, unit: yr}"; or one of calendar years less '
        'the year in which service began, as in "at: {formula: Year - 2005, unit: yr}".'
    )
    return _date(text, fix)


def _date(text: str, fix: str) -> Invalid | None:
    from cfcli.inputs.data.timestamps import stamp_in  # A case without a file seldom needs it.

    if stamp_in(text) is None:
        return None
    return Invalid("is a date", f'it is {quoted(text)}, but "at" is the age of the part.', fix)


def text_as_reading(text: str) -> Invalid | None:
    """Return the error about a cell of a file's column `measured`, if it is a bound or a word."""
    if key := _BOUND_KEYS.get(text[:1]):
        cause = f"{quoted(text)} is a bound, and measured takes only numbers."
        fix = (
            f'move its number to a column of its own, and name that as "{key}" under columns. '
            "Leave this cell empty: an empty cell is left out."
        )
    elif not any(map(str.isdigit, text)):
        cause = f"{quoted(text)} is no reading."
        fix = (
            "empty the cell, since an empty cell is left out; "
            f'or add "missing_values: [{flow_text(text)}]" beside the file. '
            'A bound goes in a column of its own, named as "above" or "below" under columns.'
        )
    else:
        return None
    return Invalid("is not a number", cause, fix)
