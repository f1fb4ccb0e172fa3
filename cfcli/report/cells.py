"""A table's cells as text, the same on a terminal and on a page."""

from collections.abc import Iterable, Sequence

from cfcli.report.result import Record, ResultCell, Verdict

_JOINERS = "\u200c\u200d"  # some scripts and emoji are spelt with these
_AGES = ("at", "survived")
_CHANCES = ("pf", "approximation")
_BOUNDED_CHANCES = ("bands", "probability", "baseline", "ranking", "check", "given_events")


def plain(text: object) -> str:
    """Return text without the characters that steer a terminal, or that XML cannot hold."""
    return "".join(c if c.isprintable() or c in _JOINERS else " " for c in str(text))


def shortened(text: object, most: int) -> str:
    """Return text of at most this length.

    The middle goes, since paths and names tend to differ at their ends.
    """
    text = plain(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def number(record: Record, column: str) -> float | None:
    """Return a cell as a number, or None if it is empty or text."""
    value = record.get(column)
    return None if value is None or isinstance(value, str) else float(value)


def split_names(names: ResultCell) -> list[str]:
    """Return the names in a cell that lists them with commas between."""
    return str(names).split(",")


def cell(record: Record, column: str, table: str = "") -> str:
    """Return a cell as a reader sees it, with as many digits as its column deserves."""
    value = record.get(column)
    if value is None:
        return "-"
    if column == "cheapest":
        return "yes" if value else "no"
    if isinstance(value, str | int):
        return plain(value)
    if column in _AGES:
        unit = record.get(f"{column}_unit") or record.get("at_unit") or ""
        digits = 6 if table == "plan" else 10  # The age of a plan is an answer, and not an input.
        return plain(f"{value:.{digits}g} {unit}").rstrip()
    if column in _CHANCES or (table in _BOUNDED_CHANCES and column in ("lower", "upper")):
        return f"{value:.4e}"
    if column in ("beta", "alpha", "gamma") or (
        table == "sobol" and column.startswith(("first_", "total"))
    ):
        return f"{value:.3f}"
    return f"{value:.6g}"


def filled(records: Sequence[Record], columns: Iterable[str]) -> list[str]:
    """Return the columns that say something."""
    kept = [c for c in columns if any(record.get(c) not in (None, "") for record in records)]
    if {record.get("limit_state") for record in records} == {"failure"}:
        return [column for column in kept if column != "limit_state"]
    return kept


def point_label(record: Record, swept: Iterable[str]) -> str:
    """Return the values of the sweep at a row's point, as text."""
    return ", ".join(f"{plain(path)} = {cell(record, path)}" for path in swept)


def failure_by(limit_state: object) -> str:
    """Return how a sentence names failure by a limit state."""
    return "failure" if limit_state == "failure" else f"failure ({shortened(limit_state, 44)})"


def requirement(verdict: Verdict) -> str:
    """Return what was asked, and what was found."""
    if verdict["pf_below"] is None:
        unit, earliest = verdict["at_unit"] or "", verdict["worst"]
        asked = f"no inspection due before {verdict['due_after']:.10g} {unit}".rstrip()
        found = "" if earliest is None else f"; the date judged is {earliest:.5g} {unit}".rstrip()
        return plain(asked + found)
    words = [f"pf below {verdict['pf_below']:g}"]
    if "quantile" in verdict:
        words.insert(0, f"the {verdict['quantile']:g} quantile of")
    if verdict["limit_state"] is not None:
        words.append(f"for {verdict['limit_state']}")
    if verdict["at"] is not None:
        words.append(f"at {verdict['at']:.10g} {verdict['at_unit'] or ''}".rstrip())
    worst = verdict["worst"]
    found = "" if worst is None else f"; the largest value judged is {worst:.4e}"
    return plain(" ".join(words) + found)
