"""report.html: one file with no scripts and no links out, made from a stored result alone."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from cfcli import __version__
from cfcli.report.abridging import abridged, gathered_notes
from cfcli.report.cells import cell, filled, number, plain, point_label, requirement
from cfcli.report.first_release import in_current_form
from cfcli.report.headline import answers, headline
from cfcli.report.result import AnalysisResult, Exhibits, Record, Result
from cfcli.report.review.view import review_of
from cfcli.report.seal import REPORT

# The others are traces and samples, which the plots show better.
_TABLES = {
    "candidates": "The candidate laws, by AIC",
    "parameters": "Fitted parameters",
    "likelihood": "Likelihood",
    "heats": "The offset of each heat, in logarithms",
    "strengths": "Strengths",
    "plan": "When to inspect",
    "plan_span": "The ages that the plan covers",
    "costs": "Expected cost, by the number of inspections",
    "probability": "Probability of having failed",
    "ranking": "Locations, by risk",
    "life": "Life at a target probability",
    "due": "Locations, by when they are due",
    "bands": "Quantiles of the probability, over what is not known",
    "life_bands": "Quantiles of the life, over what is not known",
    "worth_learning": "What is most worth learning",
    "hazard": "Failure rate among survivors",
    "maintenance": "Expected removals",
    "readings": "Each inspection against its prediction",
    "updated_inputs": "The inputs before and after the inspections",
    "baseline": "For comparison: without the inspections or the maintenance",
    "effective_samples": "What the weighted samples are worth",
    "outputs": "Outputs",
    "statistics": "Statistics of the outputs",
    "sobol": "Shares of the variance",
    "check": "The approximation against an independent estimate",
    "predictions": "Predictions",
    "shares": "Circumstances",
}
# These numbers come from samples, so further digits would only be noise. They are by table.
_DIGITS = {
    "plan": {"at": 5, "lower": 5, "upper": 5, "interval": 4, "prevented": 3},
    "costs": dict.fromkeys(
        ("interval", "cost", "lower", "upper", "inspection_cost", "repair_cost", "failure_cost"), 4
    ),
    "maintenance": dict.fromkeys(("removals", "lower", "upper"), 4),
    "readings": {"tail_probability": 2},
    "updated_inputs": {"prior_std": 3, "std": 3},
    "effective_samples": {"effective": 3},
}
# Precise readings leave a narrow range, so these get as many digits as it takes to resolve it.
_WITHIN_RANGE = {
    "readings": ("q05", "q50", "q95"),
    "updated_inputs": ("prior_mean", "mean", "q05", "q50", "q95"),
}
_RANGE_DIGITS, _MOST_DIGITS = 3, 8
_PLAN_AGES = ("at", "lower", "upper", "interval")
_MOST_ROWS = 40
_MOST_NOTES = 60
_MOST_IN_NOTEBOOK = 12  # rows of a table, or notes of an analysis


@dataclass(frozen=True, slots=True)
class HtmlTable:
    """A table as a report's page shows it."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    points: list[str]  # for each row, the sweep's point if that is too long for columns
    numeric: list[bool]
    remark: str
    notes: list[str]  # that the rows' statuses refer to by number


def report_of(result: Result) -> dict[str, bytes]:
    """Return the page and its plots, by their names within the results folder."""
    from cfcli.report.plots.gallery import pictures  # a notebook's view needs no matplotlib

    shared = _verdict_and_tables(result, _MOST_ROWS, _MOST_NOTES)
    result = shared["result"]
    drawn, faults = pictures(result)
    exhibits = result.get("exhibits") or Exhibits(tables={}, notes=[])
    inputs = exhibits["tables"].get("inputs", [])
    page = _template("page.html.jinja").render(
        shared,
        review=review_of(result),
        options={str(row["path"]): row["value"] for row in inputs},
        methods={row["method"]: row["meaning"] for row in exhibits["tables"].get("methods", [])},
        pictures=drawn,
        inline=_inline,
        faults=[*exhibits["notes"], *faults],
        version=__version__,
    )
    files = {picture.file: picture.svg.encode() for picture in drawn}
    return files | {REPORT: page.encode()}  # last, so that it is never without its plots


def notebook_view(result: Result) -> str:
    """Return the verdict and the abridged tables, as HTML to stand within a notebook."""
    shared = _verdict_and_tables(result, _MOST_IN_NOTEBOOK, _MOST_IN_NOTEBOOK)
    return _template("notebook.html.jinja").render(shared)


def _verdict_and_tables(result: Result, most_rows: int, most_notes: int) -> dict[str, Any]:
    """Return the values that both the page and a notebook's view are filled with."""
    verdict = headline(result)  # it checks the result as it was stored
    result = in_current_form(result)
    swept, analyses = result.get("sweep", []), result["analyses"].items()
    return {
        "result": result,
        "title": result["title"] or result["provenance"]["case"],
        "headline": verdict,
        "requirement": requirement,
        "answers": {name: answers(analysis, swept) for name, analysis in analyses},
        "notes": {name: gathered_notes(analysis, most_notes) for name, analysis in analyses},
        "grids": {name: list(_grids(analysis, swept, most_rows)) for name, analysis in analyses},
    }


def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("cfcli.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else plain(value),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(name)


def _inline(svg: str) -> Markup:
    """matplotlib has escaped its text. HTML needs no namespaces, which would look like links."""
    opening, _, rest = svg.partition(">")
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening) + ">" + rest)


def _grids(analysis: AnalysisResult, swept: Sequence[str], most: int) -> Iterator[HtmlTable]:
    for table, title in _TABLES.items():
        records = analysis["tables"].get(table, [])
        if table == "shares":
            records = [record for record in records if record.get("share")]
        if records:
            yield _grid(title, table, records, most, swept, _repeated(analysis, table))


def _repeated(analysis: AnalysisResult, table: str) -> list[str]:
    """Return the columns of an inspected part's table that only repeat what others say."""
    tables = analysis["tables"]
    if table == "plan" and "costs" in tables:  # Equal intervals have no numerical error.
        return ["lower", "upper"]
    return ["survived_unit"] * ("readings" in tables or "maintenance" in tables)


def _cell(row: Record, column: str, table: str) -> str:
    """Return a cell as text, with no more digits than the updating of a part supports."""
    value, digits = number(row, column), _DIGITS.get(table, {}).get(column)
    if value and column in _WITHIN_RANGE.get(table, ()):
        width = (number(row, "q95") or 0.0) - (number(row, "q05") or 0.0)
        if width > 0:
            further = math.floor(math.log10(abs(value))) - math.floor(math.log10(width))
            digits = min(_RANGE_DIGITS + max(further, 0), _MOST_DIGITS)
    if value is None or digits is None:
        return cell(row, column, table)
    unit = row.get("at_unit") if table == "plan" and column in _PLAN_AGES else None
    # Rounded first, so that a cost of 12345 is not written with an exponent.
    return plain(f"{float(f'{value:.{digits}g}'):.{_MOST_DIGITS}g} {unit or ''}").rstrip()


def _grid(
    title: str,
    table: str,
    records: Sequence[Record],
    most: int,
    swept: Sequence[str] = (),
    repeated: Sequence[str] = (),
) -> HtmlTable:
    shown = abridged(table, records, most)
    rows = shown.records
    names = dict.fromkeys([*swept, *(column for row in rows for column in row)])
    hidden = [
        "at_unit",
        "note",
        "note_codes",
        *(["left_out"] * (not any(row.get("left_out") for row in rows))),
    ]
    is_long = len(swept) > 2 or any(len(cell(row, path)) > 20 for row in rows for path in swept)
    above = swept if is_long else []
    columns = filled(rows, [name for name in names if name not in (*hidden, *above, *repeated)])
    notes = list(dict.fromkeys(str(row["note"]) for row in rows if row.get("note")))

    def text(row: Record, column: str) -> str:
        is_noted = column == "status" and row.get("note")
        mark = f" ({notes.index(str(row['note'])) + 1})" if is_noted else ""
        return _cell(row, column, table) + mark

    return HtmlTable(
        title,
        columns,
        [[text(row, column) for column in columns] for row in rows],
        [point_label(row, above) for row in rows],
        [not any(isinstance(row.get(column), str) for row in rows) for column in columns],
        shown.remark,
        notes,
    )
