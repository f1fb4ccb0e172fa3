"""A comparison of two results as text. A terminal gets the main figures, and a pipe gets all."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from cfcli.cli.summary import print_lines
from cfcli.cli.terminal.layout import STYLES, words, wrapped
from cfcli.report.cells import plain, shortened
from cfcli.report.comparison.changes import ABSENT, Difference
from cfcli.report.comparison.pairing import Change, Pair
from cfcli.report.comparison.rows import ComparedRow, foremost, row_of
from cfcli.report.comparison.whole import ComparedAnalysis, Comparison
from cfcli.report.table_names import TITLES

_MOST_ROWS, _MOST_CHANGES, _LONGEST_VALUE = 4, 8, 70
_WIDEST_PROSE = 110
_MINOR_TOPICS = ("Mechanism", "Main inputs")  # A terminal shows these only if they have changed.
_HEADER = ComparedRow("", "old", "new", "ratio", "change", False)


def print_comparison(comparison: Comparison, *, verbose: bool) -> None:
    """Print a comparison, to suit the terminal's width or a pipe."""
    print_lines(
        lambda width, _, is_terminal: comparison_lines(
            comparison, width, is_brief=is_terminal and not verbose
        )
    )


def comparison_lines(comparison: Comparison, width: int, *, is_brief: bool) -> Iterator[Text]:
    """Yield the answers of both results, their figures, and what else has changed."""
    prose = min(width, _WIDEST_PROSE) if is_brief else width
    yield from _answers(comparison, prose, is_brief=is_brief)
    yield from (Text(), *wrapped(words(comparison.tally, "bold"), prose))
    for analysis in comparison.analyses:
        yield from _analysis(analysis, width, is_brief=is_brief)
    yield Text()
    lists = {
        "Inputs that changed": comparison.inputs,
        "Data files that changed": comparison.files,
        "Versions that changed": comparison.versions,
    }
    for title, changes in lists.items():
        yield from _changes(title, changes, prose, is_brief=is_brief)
    if comparison.unlisted or not any(lists.values()):
        same = "The inputs, the data files and the versions are the same."
        yield from wrapped(words(comparison.unlisted or same), prose)
    yield from _warnings(comparison, prose, is_brief=is_brief)
    if is_brief:
        yield from wrapped(words("Add --verbose for every figure and change.", "dim"), prose)


def _answers(comparison: Comparison, width: int, *, is_brief: bool) -> Iterator[Text]:
    for name, side in (("Old:", comparison.old), ("New:", comparison.new)):
        verdict = words(f"{side.verdict.text}.", STYLES.get(side.verdict.tone, ""))
        line = [Text(name, "bold"), *words(f"{side.place} ({side.title})."), *verdict]
        yield from wrapped(line, width, later="     ")
        if side.alteration:
            text = f"It is not as cfcli wrote it: {side.alteration}. Trust none of its figures."
            yield from wrapped(words(text, STYLES["failed"]), width, "     ", "     ")
    yield from [Text()] * bool(comparison.answers)
    for topic, old, new in comparison.answers:
        if is_brief and topic in _MINOR_TOPICS and (old == new or ABSENT in (old, new)):
            continue
        yield Text(topic, "bold")
        for name, text in [("both", new)] if old == new else [("old", old), ("new", new)]:
            style = "bold red" * ("NOT MET" in text and topic == "Verdict")
            yield from wrapped(words(text, style), width, f"  {name:<5}", " " * 7)


def _analysis(analysis: ComparedAnalysis, width: int, *, is_brief: bool) -> Iterator[Text]:
    yield from (Text(), *wrapped(words(analysis.heading, "bold"), width))
    for remark in analysis.remarks:
        yield from wrapped(words(remark), min(width, _WIDEST_PROSE), "  ", "  ")
    if is_brief and None in (analysis.old, analysis.new):
        return
    for table, pairs in analysis.tables.items():
        if is_brief and all(pair.change is Change.NONE for pair in pairs):
            yield from wrapped(words(f"{TITLES[table]}: the same."), width, "  ", "    ")
            continue
        shown: Sequence[Pair] = foremost(pairs, _MOST_ROWS) if is_brief else pairs
        count = f" ({len(shown)} of {len(pairs)})" * (len(shown) < len(pairs))
        yield from wrapped(words(TITLES[table] + count, "italic"), width, "  ", "    ")
        yield from _grid([row_of(pair) for pair in shown], width)


def _grid(rows: list[ComparedRow], width: int) -> Iterator[Text]:
    """Yield aligned rows. In a narrow window, each label stands above its numbers."""
    sizes = [max(cell_len(row[i]) for row in (_HEADER, *rows)) for i in range(5)]  # type: ignore[arg-type]
    is_narrow = sum(sizes) + 12 > width
    point = ""
    for row in (_HEADER, *rows):
        if row.point != point:
            point = row.point
            yield from wrapped(words(point or "Without the sweep", "italic"), width, "   ", "     ")
        line = Text("    ")
        if is_narrow and row.label:
            yield from wrapped(words(row.label), width, "    ", "    ")
        elif not is_narrow:
            line.append(plain(row.label) + " " * (sizes[0] - cell_len(row.label)))
        for text, size in zip((row.old, row.new, row.ratio), sizes[1:], strict=False):
            line.append(" " * (size - cell_len(text) + 2) + text)
        line.append(f"  {row.change}", "bold" * row.is_notable)
        line.stylize("dim" * (row is _HEADER))
        yield line


def _changes(
    title: str, changes: list[Difference], width: int, *, is_brief: bool
) -> Iterator[Text]:
    yield from [Text(title, "bold")] * bool(changes)
    for name, *values in changes[: _MOST_CHANGES if is_brief else None]:
        old, new = (shortened(each, _LONGEST_VALUE) if is_brief else each for each in values)
        text = f"added, {new}" if old == ABSENT else f"removed, was {old}" if new == ABSENT else ""
        yield from wrapped(words(f"{name}: {text or f'{old} -> {new}'}"), width, "  ", "    ")
    if is_brief and len(changes) > _MOST_CHANGES:
        yield Text(f"  and {len(changes) - _MOST_CHANGES} more")


def _warnings(comparison: Comparison, width: int, *, is_brief: bool) -> Iterator[Text]:
    found = comparison.warnings
    yield Text("Warnings", "bold") if found else Text("No warning is new, and none has gone.")
    for what, code, text in found[: _MOST_CHANGES if is_brief else None]:
        style = STYLES["ok" if what in ("gone", "now accepted") else "warning"]
        line = [*words(f"{what}:", style), *words(f"[{code}] {text}" if code else text)]
        yield from wrapped(line, width, "  ", "    ")
    if is_brief and len(found) > _MOST_CHANGES:
        yield Text(f"  and {len(found) - _MOST_CHANGES} more")
