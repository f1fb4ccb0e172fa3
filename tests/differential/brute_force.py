"""Compare each `ok` row of a result with the samples of the brute force."""

import numpy as np

from differential.samples import REPLICATES

# A long run compares thousands of rows, so a fault is a difference of about five standard errors.
_STANDARD_ERRORS = 6.0  # of the brute force, whose error is itself estimated from 16 replicates
_HALF_WIDTHS = 2.5  # of a row's own 95% interval
_APPROXIMATE = 0.1  # what `ok` promises of FORM, SORM and FOSM
_OF_A_RECORD = 0.03  # what the reduction of a record may add to a probability without a warning
_OF_THE_STEPS = 0.002  # the error of the brute force's own steps and tables
_WORKINGS = ("convergence", "life_convergence", "sampling", "check")


def allowed_error(row, value, scenario):
    """How far the probability or hazard of an `ok` row may be from the truth."""
    loading = scenario.subject.loading
    of_model = _OF_A_RECORD if loading and loading.has_record else _OF_THE_STEPS
    if row["lower"] is None or row["upper"] is None:
        return (_APPROXIMATE + of_model) * value
    return _HALF_WIDTHS * (row["upper"] - row["lower"]) / 2 + of_model * value


def _share(hits, among):
    """The share of some samples that a test holds for, and how far that may be from the truth."""
    hits, among = (each.reshape(REPLICATES, -1).sum(axis=1) for each in (hits & among, among))
    total = max(among.sum(), 1)
    share = hits.sum() / total
    error = np.std(hits - share * among, ddof=1) * REPLICATES**0.5 / total
    return share, _STANDARD_ERRORS * error + 5 / total


def _survivors(scenario, name):
    """The samples that meet a limit state's condition; see docs/explanations/survival.md."""
    outcome = scenario.outcomes[name]
    if scenario.survived is None:
        return np.ones(outcome.ages.size, bool)
    known = outcome if outcome.has_own_survival else scenario.outcomes["failure"]
    return known.ages > scenario.survived


def _age(scenario, value):
    """An age of the results, in the test's own unit and safely past a failure at that very age."""
    return value * scenario.units.size(scenario.subject.age_kind) * (1 + 1e-9)


def _probability(row, scenario):
    name = row["limit_state"]
    age = 0.0 if row["at"] is None else _age(scenario, row["at"])
    truth, error = _share(scenario.outcomes[name].ages <= age, _survivors(scenario, name))
    if abs(row["pf"] - truth) > error + allowed_error(row, max(truth, row["pf"]), scenario):
        yield f"brute force gives pf = {truth:.5g} ± {error:.2g}"


def _hazard(row, scenario):
    name = row["limit_state"]
    ages = scenario.outcomes[name].ages
    start, stop = _age(scenario, row["start"]), _age(scenario, row["stop"])
    if start == stop:  # under events, the rate is that at the age itself
        start, stop = 0.98 * start, 1.02 * stop
    alive = ages > start
    if not scenario.outcomes[name].has_own_survival:  # which a rate among survivors already has
        alive &= _survivors(scenario, name)
    chance, error = _share(ages <= stop, alive)
    window = (stop - start) / _age(scenario, 1.0)
    given = -np.expm1(-row["hazard"] * window)
    if abs(given - chance) > error + window * allowed_error(row, row["hazard"], scenario):
        yield f"brute force gives a chance of {chance:.5g} ± {error:.2g}, and not {given:.5g}"


def _is_quantile(ages, among, share, lower, upper, slack):
    """Whether the share that has failed passes this value between two ages."""
    before, early_error = _share(ages < lower * (1 - 1e-4), among)
    after, late_error = _share(ages <= upper * (1 + 1e-4), among)
    return before - early_error - slack <= share <= after + late_error + slack


def _life(row, scenario):
    name, life, target = row["limit_state"], row["life"], row["target_pf"]
    if life is None:  # The row says that the target is never reached.
        ages, among = scenario.outcomes[name].ages, _survivors(scenario, name)
        share, error = _share(ages <= 0.9 * scenario.subject.horizon, among)
        if share - error > target + allowed_error({"lower": None}, target, scenario):
            yield f"brute force reaches a probability of {share:.5g}"
        return
    if life > 0.9 * scenario.subject.horizon:
        return
    is_bounded = row["lower"] is not None and row["upper"] is not None
    reach = _HALF_WIDTHS * (row["upper"] - row["lower"]) / 2 if is_bounded else 0.0
    bounds = dict.fromkeys(("lower", "upper"), target if is_bounded else None)
    ages, among = scenario.outcomes[name].ages, _survivors(scenario, name)
    slack = allowed_error(bounds, target, scenario)
    if not _is_quantile(ages, among, target, life - reach, life + reach, slack):
        yield f"brute force gives a life of {np.quantile(ages[among], target, method='lower'):.6g}"
    if scenario.survived and not np.isclose(row["remaining"], max(life - scenario.survived, 0)):
        yield "the remaining life is not the life less the age survived"


def _or_infinite(life):
    """An empty life on an `ok` row is one that never ends."""
    return np.inf if life is None else life


def _statistics(row, scenario):
    if row["output"] != "life" or not scenario.subject.has_life:
        return
    lives = scenario.outcomes["failure"].ages
    for column, share in ("q05", 0.05), ("q50", 0.5):
        life, slack = _or_infinite(row[column]), 5 * (share / scenario.options["samples"]) ** 0.5
        slack += allowed_error({"lower": 0.0, "upper": 0.0}, share, scenario)
        if life < scenario.subject.horizon and not _is_quantile(
            lives, np.ones(lives.size, bool), share, life, life, slack
        ):
            yield f"brute force gives {column} = {np.quantile(lives, share, method='lower'):.6g}"


def _outputs(row, scenario):
    """The life at the median inputs, which has no sampling error to hide a fault behind."""
    subject = scenario.subject
    if row["output"] == "life" and subject.has_life:
        life = subject.ages_reached(subject.medians)["failure"][0]
        tolerance = 0.01 if subject.loading and subject.loading.has_record else 5e-4
        value = _or_infinite(row["value"])
        if min(life, value) < subject.horizon and abs(value / life - 1) > tolerance:
            yield f"brute force gives a life of {life:.6g}"


_COMPARISONS = {
    "probability": _probability,
    "hazard": _hazard,
    "life": _life,
    "statistics": _statistics,
    "outputs": _outputs,
}


def wrong_numbers(analyses, scenario):
    """A line for each `ok` row that the brute force contradicts."""
    for analysis in analyses.values():
        for table, compare in _COMPARISONS.items():
            for row in analysis["tables"].get(table, []):
                if row["status"] == "ok":
                    yield from (f"{table}: {fault}: {row}" for fault in compare(row, scenario))


def silent_rows(analyses, scenario):
    """A line for each table with a row that neither is conditioned nor says that it is not."""
    for table, rows in analyses["chance"]["tables"].items():
        if scenario.survived is not None and table not in _WORKINGS:
            silent = (r for r in rows if "survived" not in r and "surviv" not in r.get("note", ""))
            if row := next(silent, None):
                yield f"{table}: the row is silent about survival: {row}"
