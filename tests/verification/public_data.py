"""Public test data, and the example of a standard."""

import numpy as np

from cfcli.laws.rainflow import count_cycles

from support.fit_cases import BASQUIN, estimates, fitted, t23
from support.helpers import DATA, load, shipped
from verification.comparison import Row, Source, measured, published, recomputed, relative, within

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
