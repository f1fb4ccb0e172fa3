"""Read a result of release 0.1.0, which did not yet describe its outputs and its plots.

That release told them by their names. This is the only module above the models that knows such
names. They are part of a stored format, so nothing here changes when a model is added.
"""

from __future__ import annotations

from collections.abc import Iterator

from cfcli.core.tables import OutputRole
from cfcli.report.result import AnalysisResult, Record, Result

_DIAGRAM: Record = {
    "title": "Creep-fatigue diagram",
    "x_label": "Creep damage",
    "y_label": "Fatigue damage",
    "boundary": "envelope",
    "utilisation": "normalised damage",
    "spans_decades": True,
}
_STRAIN_LIFE: Record = {
    "kind": "strain-life",
    "title": "Strain against life",
    "table": "strain_life",
    "x": "life",
    "x_label": "Life [cycles]",
    "columns": "strain_range",
    "y_label": "Strain range [%]",
    "y_factor": 100.0,
    "is_log": True,
    "caption": "The material's curve under fully reversed strain.",
}
_TEST_CONDITIONS = "delta_k,strain_range,stress,stress_amplitude,stress_range,temperature,"
_TEST_CONDITIONS += "frequency,ratio"


def in_current_form(result: Result) -> Result:
    """Return the result with the descriptions that release 0.1.0 left out; a later one as it is."""
    if all("output_roles" in analysis for analysis in result["analyses"].values()):
        return result
    exhibits = result.get("exhibits") or {"tables": {}, "notes": []}
    tables = {
        "curve_plots": [*_growth_plots(result), _STRAIN_LIFE],
        "fit_plots": list(_fit_plots(result)),
        **_diagram(exhibits["tables"]),
        **exhibits["tables"],
    }
    analyses: dict[str, AnalysisResult] = {
        name: analysis | {"output_roles": _roles(analysis)}
        for name, analysis in result["analyses"].items()
    }
    return result | {"analyses": analyses, "exhibits": exhibits | {"tables": tables}}


def _roles(analysis: AnalysisResult) -> dict[str, str]:
    rows = (row for table in ("outputs", "statistics") for row in analysis["tables"].get(table, []))
    names = {str(row.get("output")) for row in rows}
    lives: dict[str, str] = {n: OutputRole.PARTIAL_LIFE for n in names if n.endswith("life")}
    return lives | {"life": OutputRole.LIFE, "damage": OutputRole.DAMAGE}


def _diagram(exhibits: dict[str, list[Record]]) -> dict[str, list[Record]]:
    def in_plane(table: str) -> list[Record]:
        rows = exhibits.get(table, [])
        return [row | {"x": row.get("creep"), "y": row.get("fatigue")} for row in rows]

    return {
        "diagram": [_DIAGRAM],
        "diagram_boundary": in_plane("envelope"),
        "diagram_points": in_plane("damages"),
    }


def _first_row(result: Result, table: str) -> Record:
    """Return the first row of the first such table, without the columns of a sweep."""
    tables = (analysis["tables"].get(table) for analysis in result["analyses"].values())
    row = next((rows[0] for rows in tables if rows), {})
    return {column: row[column] for column in row if column not in result.get("sweep", [])}


def _growth_plots(result: Result) -> Iterator[Record]:
    columns = _first_row(result, "growth")
    sizes = [name for name in columns if name.endswith(("depth", "length", "size"))]
    intensities = [name for name in columns if name.lower().startswith("k")]
    shared: Record = {"kind": "growth", "table": "growth", "x": "at", "x_label": ""}
    shared |= {"y_factor": 1.0, "is_log": False, "caption": ""}
    for what, unit, own in (
        ("Crack size", "mm", sizes),
        ("Stress intensity", "MPa√m", intensities),
    ):
        words = {"title": f"{what} against age", "y_label": f"{what} [{unit}]"}
        yield {**shared, **words, "columns": ",".join(own)}


def _fit_plots(result: Result) -> Iterator[Record]:
    test = _first_row(result, "residuals")
    unit = str(test.get("unit") or "")  # that of a rate is a length per cycle, or one over a time
    is_rate = "/" in unit or "-1" in unit or any(key.startswith("delta_k") for key in test)
    response = "rate" if is_rate else "life"
    yield {"response": response, "plain_unit": "cycles", "conditions": _TEST_CONDITIONS}
