"""Explain what survey records often hold in place of an age or a reading: dates, bounds, words."""

from __future__ import annotations

from cfcli.inputs.errors import Invalid, KeyPath, flow_text, quoted

_BOUND_KEYS = {"<": "below", "≤": "below", ">": "above", "≥": "above"}


def date_as_age(text: str) -> Invalid | None:
    """Return the error about an `at` that must be an age, if the text is a date."""
    from cfcli.inputs.data.timestamps import stamp_in  # A case without a file seldom needs it.

    return None if stamp_in(text) is None else needs_start(text)


def needs_start(date: str, below: KeyPath = ()) -> Invalid:
    """Return the error about a date in an entry that does not say when service began."""
    cause = f"it is {quoted(date)}, and nothing says what the age of the part was then."
    fix = (
        'add the date of age zero beside "output", as in "in_service_since: 2005-06-01", and give '
        "the dates no unit; or give ages, such as 10 yr."
    )
    return Invalid("is a date", cause, fix, below=below)


def start_without_dates(remedy: str) -> Invalid:
    """Return the error about an `in_service_since` in an entry that has no dates."""
    cause = 'it turns dates into ages, but "at" gives no dates: a date has no unit and no formula.'
    fix = f"{remedy}; or remove in_service_since, if the ages are given."
    return Invalid("has no effect", cause, fix, below=("in_service_since",))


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
