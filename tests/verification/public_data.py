"""Public test data, and the example of a standard."""

from functools import cache

import numpy as np

from cfcli.laws.rainflow import count_cycles

from support.fit_cases import BASQUIN, estimates, fitted, t23
from support.helpers import DATA, load, shipped
from verification.comparison import (
    Reference,
    Row,
    Source,
    Tolerance,
    computed,
    measured,
    published,
    recomputed,
    relative,
    within,
)
from verification.virkler_updating import FINAL, cycles_to, lives_from_age_alone, variants

SOURCE = Source(
    "Public test data",
    "The data files are not shipped. To rerun their tables, set `CFCLI_TEST_DATA` to a folder that "
    "holds them as CSV, with the names and columns that `tests/verification/public_data.py` reads.",
)
RANGES = [3, 4, 6, 7, 8, 9]


@SOURCE.table("Rainflow counting", [f"Range {size}" for size in RANGES])
def rainflow():
    """The cycles of the example in ASTM E1049-85, as quoted in the repository iamlikeme/rainflow;
    and of the same reversals as a repeating history."""
    series = np.array([-2.0, 1, -3, 5, -1, 3, -4, 4, -2])
    for label, reference in {
        "Once": published("0.5 1.5 0.5 0.0 1.0 0.5", within(0)),
        "Repeating": recomputed("1 1 0 1 0 1", within(0)),
    }.items():
        found = count_cycles(series, closed=label == "Repeating")
        ranges = np.abs(series[found.first] - series[found.second])
        assert set(ranges) <= set(RANGES)
        yield Row(label, [found.counts[ranges == size].sum() for size in RANGES], reference)


@SOURCE.table("Larson-Miller fits to T23 steel", ["C", "a₀", "a₁", "a₂", "`log_std`"], data=True)
def creep_rupture():
    """By `maximum_likelihood`, to 34 rupture tests that the repository chmelat/creep_rupture_fit
    credits to V. Sklenička. The quadratic must report that it turns over at 29.2 MPa."""
    *line, scatter = estimates(t23(2))
    figures = "23.53995 44318.62 -9683.590 - 0.765003"
    yield Row("Linear", [*line, None, scatter], recomputed(figures, relative(2e-6)))
    figures = "24.38245 14269.88 17535.72 -5985.095 0.516134"
    yield Row("Quadratic", estimates(t23(3)), recomputed(figures, relative(2e-6)))
    assert "turns over at 29.2 MPa" in fitted(t23(3))[1]["notes"][0]


@SOURCE.table("Basquin fits with run-outs", ["`reference_life`", "`m`", "`log_std`"], data=True)
def runouts():
    """26 fatigue tests on a superalloy, four of them run-outs, from W. Nelson, *Accelerated
    Testing* (1990), by way of the repository Auburngrads/SMRD.data."""
    columns = {
        "stress_amplitude": {"column": "pseudo_stress", "unit": "MPa"},
        "life": {"column": "kilocycles", "unit": "kilocycles"},
    }
    for label, flag, figures in [
        ("Run-outs as lower bounds", {"runout": {"column": "runout"}}, "41742.7 5.96112 0.680920"),
        ("Run-outs as failures", {}, "37918.7 5.49656 0.632733"),
    ]:
        data = {"file": str(DATA / "superalloy_fatigue_runouts.csv"), "columns": columns | flag}
        found = estimates({"format": 1, "model": "calibration", "law": BASQUIN, "data": data})
        yield Row(label, found, recomputed(figures, relative(2e-6)))


LENGTHS = [11, 13, 17, 20, 26, 33, 39, 49.8]


@SOURCE.table("Measured scatter of crack growth", [f"{mm} mm" for mm in LENGTHS], data=True)
def virkler():
    """Cycles to each half-length, in `cases/virkler.yaml` and in 68 replicate tests on 2024-T3 by
    Virkler, Hillberry and Goel (1979), as digitised in the repository WarrRich/Virkler-Data. The
    alloy, the 48.28 MPa range and the ratio of 0.2 are from secondary accounts. A centre crack in a
    panel 152.4 mm wide is assumed. The five constants are fitted to the growth up to 26 mm, so only
    the last three columns are predictions, and even those share three quarters of their life with
    the fitted part. The final mean is 5% short, since one Paris line does not fit the whole range.
    **The final scatter is 20% too small, which is on the unsafe side**: the measured scatter rises
    again at long cracks, and a stationary process cannot do that."""
    table = np.loadtxt(DATA / "virkler_digitised.csv", delimiter=",", skiprows=1)
    case, ages, lives = shipped("virkler"), np.linspace(0, 4e5, 101), []
    for length in LENGTHS:
        case["limit_states"] = {"reached": {"output": "half_length", "above": f"{length} mm"}}
        problem = load(case).problem
        u = np.random.default_rng(1).standard_normal((problem.space.dimension, 1500))
        found = problem.model.outputs(problem.space.physical(u), ages.tolist())
        sizes = np.array([output.value for output in found if output.name == "half_length"])
        lives.append([np.interp(-(length**-0.5), -(each**-0.5), ages) for each in sizes.T])
    tests = [table[table[:, 1] == length, 2] for length in LENGTHS]
    means, stds = np.mean(tests, axis=1), np.std(tests, axis=1, ddof=1)
    yield Row("Mean", list(np.mean(lives, axis=1)), measured(means, relative(0.08)))
    yield Row("Standard deviation", list(np.std(lives, axis=1)), measured(stds, relative(0.25)))


@cache
def predicted_lives(variant):
    """The quantiles of each specimen's life by cfcli and by NumPy, and how many were warned of."""
    found = [prediction.by_cfcli() for prediction in variants()[variant]]
    flags = {(row["status"], row["note_codes"]) for rows in found for row in rows}
    assert flags <= {("ok", ""), ("warning", "contradicted_by_inspection")}, flags
    ours = np.array([[row["life"] for row in rows] for rows in found])
    theirs = np.array([prediction.by_numpy() for prediction in variants()[variant]])
    return ours, theirs, sum(rows[0]["status"] == "warning" for rows in found)


def scores(quantiles):
    """The lives within, below and above their intervals; the mean width; the median's error."""
    (low, median, high), lives = np.transpose(quantiles), cycles_to([FINAL])[:, 0]
    below, above = int((lives < low).sum()), int((lives > high).sum())
    error = np.sqrt(np.square(median - lives).mean())
    return [lives.size - below - above, below, above, (high - low).mean(), error]


def for_comparison(kind, values):
    return Reference(kind, ["-" if v is None else f"({v:.0f})" for v in values], None)


@SOURCE.table(
    "Lives predicted from early readings",
    ["Lives within", "Shorter", "Longer", "Mean width", "RMS error of the median", "Warned"],
    slow=True,
    data=True,
)
def virkler_updated():
    """Each of the same 68 specimens is updated on its readings up to 20 mm, and `auto` gives a 90%
    interval for its cycles to 49.8 mm, with `life_at` and a `tolerance` of 0.05. The prior and the
    reading error are fitted to the other 67. The data are the full table of 164 lengths, from the
    repository SimoneHermann/hierRegSDE. Only the agreement with NumPy is judged, and not the
    outcome. An ideal interval would hold 61 ± 5 lives.

    Three variants were tried, each as an `expression` with independent normal errors. All three
    were fixed before any was scored, and none was tuned.

    - **Eight rates, 4 readings.** The Paris law with m = 3 has its own rate in each range between
    9, 11, 13, 17, 20, 26, 33, 39 and 49.8 mm, and the eight rates are jointly lognormal. It is
    given the readings at 11, 13, 17 and 20 mm. Their error, 0.02 mm, is the scatter of a reading
    about its two neighbours.

    - **Eight rates, 55 readings.** The same law is given every reading. The error, 0.11 mm, is the
    scatter about each specimen's own curve.

    - **One law, 55 readings.** One Paris law with random C and m, and no correction for the width,
    is fitted to each whole curve. The life and m/2 − 1 are jointly lognormal. The error, 0.21 mm,
    is found as in the second variant.

    **With eight rates, 61 of the 68 intervals hold the life, and they are 58% narrower than the
    prior's.** Most of that gain is from knowing the age at 20 mm, by which 64% of the life is
    spent. "Age alone" adds to that age a lognormal fit to what the other specimens had left.
    Against it, the intervals are only 14% narrower, and the median is no more accurate.

    **With one law, only 17 intervals hold the life**, though its prior's hold 61. That law takes
    the early growth to decide all the rest, and 55 correlated residuals to be independent. Its
    median is also 9000 cycles short on average. "Warned" counts the specimens with
    `contradicted_by_inspection`, and only 7 have it against those 51 misses: the warning tests the
    readings, and cannot test the growth that is still to come."""
    tolerance = Tolerance("±2 lives; 2%", lambda figure, i: 2 if i < 3 else 0.02 * float(figure))
    for variant, predictions in variants().items():
        ours, theirs, warned = predicted_lives(variant)
        prior = scores([prediction.prior_lives() for prediction in predictions])
        yield Row(
            variant,
            [*scores(ours), warned],
            for_comparison("Prior", [*prior, None]),
            for_comparison("Age alone", [*scores(lives_from_age_alone()), None]),
            computed([*scores(theirs), None], tolerance, ".0f"),
        )


@SOURCE.table("The predictions, specimen by specimen", ["5%", "50%", "95%"], slow=True, data=True)
def virkler_quantiles():
    """The quantiles of life in cycles, against importance sampling of the same posterior in NumPy.
    Each variant shows its first specimen, and the one of the 68 where the two differ most. The
    tolerance is twice the ±0.35% that cfcli's bounds typically claim for the 95% quantile."""
    for variant in variants():
        ours, theirs, _ = predicted_lives(variant)
        worst = np.abs(ours / theirs - 1).max(axis=1).argmax()
        for index in (0, worst):
            reference = computed(theirs[index], relative(0.007), ".0f")
            yield Row(f"{variant}: specimen {index + 1}", list(ours[index]), reference)
