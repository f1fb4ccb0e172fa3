"""The main tables of an analysis with all their digits, as a pipe and --verbose get them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from rich.text import Text

from cfcli.cli.terminal.layout import STYLES, grid, words, wrapped
from cfcli.inputs.errors import Invalid
from cfcli.inputs.units.quantities import TIME, Unit, read_unit
from cfcli.report.abridging import abridged
from cfcli.report.cells import filled, number
from cfcli.report.result import AnalysisResult, Record, Result, role_of

_SHOWN = {
    "parameters": [
        "candidate",
        "parameter",
        "estimate",
        "std",
        "q05",
        "q95",
        "unit",
        "r_hat",
        "ess",
    ],
    "heats": ["heat", "tests", "runouts", "offset", "q05", "q95", "factor"],
    "strengths": ["strength", "q05", "q95", "unit"],
    "predictions": ["median", "q05", "q95", "unit"],
    "candidates": ["aic", "delta_aic", "strength", "q05", "q95", "unit"],
    "readings": [
        "at",
        "output",
        "result",
        "measured",
        "q05",
        "q50",
        "q95",
        "unit",
        "tail_probability",
    ],
    "updated_inputs": ["variable", "prior_mean", "prior_std", "mean", "std", "unit"],
    "costs": ["inspections", "interval", "unit", "cost", "lower", "upper", "cheapest"],
    "plan": ["inspection", "at", "lower", "upper", "interval", "prevented"],
    "probability": ["limit_state", "survived", "at", "pf", "lower", "upper", "beta"],
    "maintenance": ["at", "inspections", "removals", "lower", "upper"],
    "ranking": ["at", "rank", "location", "pf", "lower", "upper"],
    "life": ["limit_state", "target_pf", "life", "lower", "upper", "remaining", "unit"],
    "due": ["target_pf", "rank", "location", "life", "lower", "upper", "remaining", "unit"],
    "bands": ["limit_state", "survived", "at", "quantile", "pf", "lower", "upper"],
    "life_bands": [
        "limit_state",
        "target_pf",
        "quantile",
        "life",
        "lower",
        "upper",
        "remaining",
        "unit",
    ],
    "worth_learning": ["limit_state", "at", "rank", "variable", "share"],
    "hazard": ["limit_state", "at", "hazard", "lower", "upper", "unit"],
    "sobol": ["output", "at", "variable", "first_order", "total"],
    "outputs": ["output", "at", "value", "unit"],
    "statistics": ["output", "at", "mean", "std", "q05", "q50", "q95", "unit"],
}
_LIVES = ("life", "remaining", "value")
# The tables of a fit whose first columns depend on the case, and their columns that are not shown.
_WITH_CONDITIONS = {
    "predictions": ("source", "median_q05", "median_q95"),
    "strengths": (),
    "candidates": ("rank", "parameters", "log_likelihood", "file"),
}
_MOST_ROWS = 40
# Of these, a few rows say enough.
_SHORT_TABLES = ("ranking", "due", "readings", "updated_inputs", "worth_learning")


def _long_unit_of_age(analyses: Iterable[AnalysisResult]) -> Unit | None:
    """The unit of the first age, if it is longer than the hour in which lives are given."""
    rows = (row for each in analyses for table in each["tables"].values() for row in table)
    with suppress(Invalid):
        unit = read_unit(next((str(row["at_unit"]) for row in rows if row.get("at_unit")), ""))
        if unit.dimension == TIME and unit.factor > 1:
            return unit
    return None


def _with_lives_in(unit: Unit, record: Record, analysis: AnalysisResult) -> Record:
    """Return the row with any life in hours repeated in a longer unit."""
    is_life = "output" not in record or role_of(analysis, record["output"]).is_life
    if record.get("unit") != "h" or not is_life:
        return record
    return record | {
        f"{column} in {unit.text}": unit.express(hours)
        for column in _LIVES
        if (hours := number(record, column)) is not None
    }


def heading_of(name: str, analysis: AnalysisResult, width: int) -> Iterator[Text]:
    """Yield the line that opens an analysis, with its method and its status."""
    seed = "" if analysis["seed"] is None else f", seed {analysis['seed']}"
    seconds = analysis["seconds"]
    about = f"({analysis['method']}, {seconds:{'.2g' if seconds < 10 else '.0f'}} s{seed}):"
    status = Text(analysis["status"], STYLES[analysis["status"]])
    yield from wrapped([*words(name, "bold"), *words(about), status], width)


def main_tables(
    analysis: AnalysisResult, swept: Sequence[str], *, shows_learnt: bool
) -> Iterator[tuple[str, Sequence[Record], list[str]]]:
    """Yield the name, the rows and the columns of each table that is worth printing."""
    for table, columns in _SHOWN.items():
        records = analysis["tables"].get(table, [])
        if table == "statistics":  # those along `at` would bury the answer; they are in the files
            records = [record for record in records if record["at"] is None]
        elif table in ("heats", "strengths") and "candidates" in analysis["tables"]:
            continue  # The ranking has the strengths, and each candidate's heats are in the files.
        elif table in _WITH_CONDITIONS:
            records = [each for each in records if each.get("source", "requested") == "requested"]
            known = {*swept, *columns, *_WITH_CONDITIONS[table], "status", "note", "note_codes"}
            columns = [c for record in records[:1] for c in record if c not in known] + columns
        elif table in ("readings", "updated_inputs") and (swept or not shows_learnt):
            continue  # Every analysis learns the same, and a sweep has them in its files.
        if records:
            yield table, records, columns


def full_tables(
    name: str, result: Result, width: int, rule: str, *, shows_learnt: bool
) -> Iterator[Text]:
    """Yield the main tables of an analysis. Only a very long one is abridged."""
    analysis, swept = result["analyses"][name], result.get("sweep", [])
    age_unit = _long_unit_of_age(result["analyses"].values())
    for table, records, columns in main_tables(analysis, swept, shows_learnt=shows_learnt):
        rows, names = records, columns
        if age_unit and table in ("life", "life_bands", "due", "outputs"):
            rows = [_with_lives_in(age_unit, record, analysis) for record in records]
            names = [*columns, *(f"{column} in {age_unit.text}" for column in _LIVES)]
        shown = abridged(table, rows, _MOST_ROWS // (4 if table in _SHORT_TABLES else 1))
        names = filled(shown.records, [*names, "status"])
        yield from grid(table, shown.records, swept, names, width, rule)
        if shown.remark:
            remark = f"({shown.remark}; all are in {name}/{table}.csv)"
            yield from wrapped(words(remark), width, "  ", "   ")
