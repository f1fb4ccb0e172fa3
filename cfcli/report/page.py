"""report.html: one file with no scripts and no links out, made from a stored result alone."""

from __future__ import annotations

import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from cfcli import __version__
from cfcli.report.answers.ages import AgeUnit
from cfcli.report.answers.sentences import answers_of
from cfcli.report.cells import plain, requirement
from cfcli.report.first_release import in_current_form
from cfcli.report.headline import headline
from cfcli.report.html_tables import html_tables
from cfcli.report.note_lists import note_lists
from cfcli.report.result import Result, exhibit_of
from cfcli.report.review.view import review_of
from cfcli.report.seal import REPORT

# The first of these kinds of plot that a result has stands beside its answers.
_MAIN_KINDS = (
    "sweep",
    "surface",
    "bands",
    "probability",
    "ranking",
    "plan",
    "candidates",
    "fit",
    "diagram",
    "growth",
    "course",
    "sobol",
    "histogram",
)
_MOST_ROWS = 40
_MOST_NOTES = 60
_MOST_IN_NOTEBOOK = 12  # rows of a table, or notes of an analysis


def report_of(result: Result) -> dict[str, bytes]:
    """Return the page and its plots, by their names within the results folder."""
    from cfcli.report.plots.gallery import pictures  # a notebook's view needs no matplotlib

    shared = _verdict_and_tables(result, _MOST_ROWS, _MOST_NOTES)
    result = shared["result"]
    drawn, faults = pictures(result)
    main = next((each for kind in _MAIN_KINDS for each in drawn if each.kind == kind), None)
    page = template("page.html.jinja").render(
        shared,
        review=review_of(result),
        options={str(row["path"]): row["value"] for row in exhibit_of(result, "inputs")},
        methods={row["method"]: row["meaning"] for row in exhibit_of(result, "methods")},
        main_picture=main,
        pictures=[picture for picture in drawn if picture is not main],
        inline=inline_svg,
        faults=[*(result["exhibits"]["notes"] if "exhibits" in result else []), *faults],
        version=__version__,
    )
    files = {picture.file: picture.svg.encode() for picture in drawn}
    return files | {REPORT: page.encode()}  # last, so that it is never without its plots


def notebook_view(result: Result) -> str:
    """Return the verdict and the abridged tables, as HTML to stand within a notebook."""
    shared = _verdict_and_tables(result, _MOST_IN_NOTEBOOK, _MOST_IN_NOTEBOOK)
    return template("notebook.html.jinja").render(shared)


def _verdict_and_tables(result: Result, most_rows: int, most_notes: int) -> dict[str, Any]:
    """Return the values that both the page and a notebook's view are filled with."""
    verdict = headline(result)  # it checks the result as it was stored
    result = in_current_form(result)
    swept, analyses = result.get("sweep", []), result["analyses"].items()
    unit = AgeUnit.of(result)
    return {
        "result": result,
        "title": result["title"] or result["provenance"]["case"],
        "headline": verdict,
        "requirement": requirement,
        "answers": answers_of(result),
        "notes": note_lists(result),
        "most_notes": most_notes,
        "grids": {name: list(html_tables(each, swept, unit, most_rows)) for name, each in analyses},
    }


def template(name: str) -> Template:
    """Return one of the report's templates, in which all text is escaped."""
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


def inline_svg(svg: str) -> Markup:
    """Return a plot, whose text is escaped, without the namespaces that would look like links."""
    opening, _, rest = svg.partition(">")
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening) + ">" + rest)
