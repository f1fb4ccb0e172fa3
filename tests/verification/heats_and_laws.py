"""Rupture laws, the scatter between heats, and the ranking of laws."""

import csv

import numpy as np

from cfcli.laws.creep_rupture import omega_multiaxial

from support.fit_cases import LARSON_MILLER, fitted, t23
from support.heat_oracle import (
    GIVEN_LINE,
    SyntheticHeats,
    held,
    specimen,
    true_log_life,
    updated_pf,
)
from support.helpers import DATA, analyse, column, lognormal, outputs, probabilities
from verification.comparison import DIGIT, Row, Source, computed, ok, recomputed, relative

SOURCE = Source(
    "Rupture laws and heats",
    "No standard was at hand, and none of these tables shows conformity to one. The tables of "
    "public tests need `CFCLI_TEST_DATA`, as [those below](#public-test-data) do.",
)
UNITS = {"stress": "MPa", "time": "h"}
QUADRATIC = {"coefficients": ["fit"] * 3, "units": UNITS}
POLYNOMIAL_LAWS = {
    "larson_miller": LARSON_MILLER | QUADRATIC,
    "orr_sherby_dorn": {"type": "orr_sherby_dorn", "activation_energy": "fit"} | QUADRATIC,
    "manson_haferd": {"type": "manson_haferd", "Ta": "fit", "log10_ta": "fit"} | QUADRATIC,
}


def nine_chrome(*, heats=True, **keys):
    case = t23(3) | keys
    data = case["data"] | {"file": str(DATA / "cr9_mo1_rupture_heats.csv")}
    data["columns"] |= {"heat": {"column": "heat"}} if heats else {}
    return case | {"data": data}


def stopped_at(hours):
    """The same tests, as if each had been stopped at this life."""
    with (DATA / "cr9_mo1_rupture_heats.csv").open(encoding="utf-8") as file:
        rows = [
            {"heat": heat}
            | specimen(float(stress), float(celsius) + 273.15, min(float(life), hours))
            for heat, stress, celsius, life in list(csv.reader(file))[1:]
        ]
    return t23(3) | {"data": {"rows": rows, "runout_at": f"{hours} h"}}


@SOURCE.table("The Omega law", ["Ωm", "Life, h"])
def omega():
    """A cylinder with principal stresses of 10, 5 and 0 ksi at 1000 °F, with A = (−21.86, 51635,
    −7330, −2577, 0) and B = (−1.85, 7205, −2436, 0, 0). Two public implementations agree on the
    equations."""
    a, b, von_mises = [-21.86, 51635, -7330, -2577, 0], [-1.85, 7205, -2436, 0, 0], 75**0.5
    state = {"delta_cd": 0, "triaxiality": 15 / von_mises, "alpha": 2}
    case = held({"type": "omega", "A": a, "B": b, "shape": "cylinder"})
    case["loading"]["blocks"][0] |= {"stress": f"{von_mises} ksi", "temperature": "1000 degF"}
    found = [omega_multiaxial(von_mises, 1460, a=a, b=b, **state), outputs(case)["life", None]]
    yield Row("Cylinder", found, recomputed("70.61834 250710", DIGIT))


@SOURCE.table(
    "Eleven heats of 9Cr-1Mo",
    ["C", "a₀", "a₁", "a₂", "`heat_log_std`", "`log_std`", "ln L"],
    data=True,
)
def nine_chrome_heats():
    """Quadratic Larson-Miller by `maximum_likelihood`, on 233 tests from the repository of P. Wang
    and G. M. A. M. El-Fallah. The first row is checked by statsmodels, and the last row's
    likelihood by dense quadrature. The lot-centred regression of pycreep gives each heat a free C,
    and averages it over the tests. That is the limit of a very large `heat_log_std`. It divides the
    squares by the 233 tests less 14 constants, where the limit divides them by 233 less 11."""
    for label, case, figures in [
        (
            "With heats",
            nine_chrome(),
            "25.65214 31386.49 -31.066 -1742.903 0.238353 0.324921 -82.5197",
        ),
        (
            "Heats ignored",
            nine_chrome(heats=False),
            "25.33022 31158.62 -173.067 -1684.423 - 0.403420 -119.1006",
        ),
        (
            "Stopped at 10 000 h",
            stopped_at(10_000),
            "25.8559 31552.2 32.7 -1772.3 0.23735 0.32962 -88.4642",
        ),
    ]:
        found, analysis = fitted(case)
        *constants, within = ok(
            [row for name, row in found.items() if name != "heat_log_std"], "estimate"
        )
        between = found.get("heat_log_std", {}).get("estimate")
        peak = analysis["tables"]["likelihood"][0]["log_likelihood"]
        yield Row(label, [*constants, between, within, peak], recomputed(figures, DIGIT))
    found, analysis = fitted(nine_chrome(heat_log_std=300))
    c, *coefficients, within = column(found.values(), "estimate")
    heats = analysis["tables"]["heats"]
    c -= np.average(column(heats, "offset"), weights=column(heats, "tests")) / np.log(10)
    figures = "25.68514 31405.90 -18.759 -1747.954 - 0.327144 -"
    ours = [c, *coefficients, None, within * np.sqrt(222 / 219), None]
    yield Row("Lot-centred", ours, recomputed(figures, DIGIT))


@SOURCE.table("What pooling the heats hides", ["With heats", "Heats ignored"], data=True)
def pooling():
    """The standard error of ln of the median life of the same steel, at 50 MPa and 600 °C."""
    errors, x = [], np.log10(50)
    terms = np.log(10) * np.array([-1, *(x ** np.arange(3) / 873.15)])
    for heats in (True, False):
        found, analysis = fitted(nine_chrome(heats=heats))
        slopes = dict(zip(found, terms, strict=False))
        parts = [
            slopes.get(row["parameter"], 0)
            * slopes.get(row["other"], 0)
            * row["covariance"]
            * (1 if row["parameter"] == row["other"] else 2)
            for row in analysis["tables"]["correlations"]
        ]
        errors.append(np.sqrt(sum(parts)))
    yield Row("Standard error", errors, recomputed("0.086 0.058", DIGIT))


@SOURCE.table("Candidate laws", ["AIC", "Strength, MPa"], data=True)
def candidates():
    """The strength is for 100 000 h at 600 °C, and each polynomial is a quadratic. Only the
    Larson-Miller references have a second check. The fit to T23 puts Manson-Haferd's `Ta` at
    −2701 K."""
    strengths = {500: 449, 550: 396, 600: 337, 625: 305, 650: 270}
    tensile = [{"temperature": f"{t} degC", "value": f"{s} MPa"} for t, s in strengths.items()]
    wilshire = {"type": "wilshire", "tensile_strength": {"by_temperature": tensile}}
    wilshire |= dict.fromkeys(["k", "u", "activation_energy"], "fit") | {"units": {"time": "h"}}
    for steel, case, laws, references in [
        ("9Cr-1Mo", nine_chrome(), POLYNOMIAL_LAWS, ["177.04 41.7", "181.47 40.7", "168.20 40.6"]),
        (
            "T23",
            t23(3),
            POLYNOMIAL_LAWS | {"wilshire": wilshire},
            ["61.51 90.9", "62.64 83.7", "60.56 87.3", "86.80 53.7"],
        ),
    ]:
        del case["law"]
        case |= {"candidates": laws, "strength_at": [{"life": "1e5 h", "temperature": "600 degC"}]}
        tables = analyse(case, "maximum_likelihood")["tables"]
        rows = {row["candidate"]: row for row in tables["candidates"]}
        noted = [name for name, row in rows.items() if "laws_disagree" in row["note_codes"]]
        assert noted == ["wilshire"] * (steel == "T23")
        for name, figures in zip(laws, references, strict=True):
            ours = [rows[name]["aic"], rows[name]["strength"]]
            yield Row(f"{steel}, `{name}`", ours, recomputed(figures, DIGIT))
    (point,) = [row["estimate"] for row in tables["parameters"] if row["parameter"] == "law.Ta"]
    assert round(point) == -2701


@SOURCE.table("The interval of a fit to six heats", ["5%", "95%"], slow=True)
def exact_posterior():
    """Synthetic: 48 tests of a Larson-Miller line. These are the probabilities, under the exact
    posterior, of the ends of the 90% interval of one more test of an unknown heat. The oracle takes
    generalised least squares over a grid of the two scatters."""
    tests = SyntheticHeats(1)
    case = tests.case(predict=[{"stress": "120 MPa", "temperature": "875 K"}])
    row = fitted(case)[1]["tables"]["predictions"][-1]
    levels = [tests.exact_pf(120, 875, row[end]) for end in ("q05", "q95")]
    yield Row("One more test", levels, recomputed("0.050 0.950", DIGIT))


@SOURCE.table("Tests of a part's own heat", ["Near", "Far"], slow=True)
def own_heat():
    """Synthetic: a law with a `log_std` of 0.8, half of whose variance is between heats. The ages
    are e⁻¹ and e⁻³ times its median life. The reference is quadrature over the heat's offset."""
    margins, half = (3, 1), 0.8 * 0.5**0.5
    ages = [f"{np.exp(true_log_life(120, 875)[0] - margin)} h" for margin in margins]
    for label, failures, runouts in [
        ("Three failures", [-0.9, -0.2, -0.5], []),
        ("A failure and two run-outs", [0.1], [0.2, -0.3]),
        ("Three run-outs", [], [0.5, 0.2, 0.4]),
    ]:
        lives = np.exp(true_log_life(170, 900) + np.array([*failures, *runouts]))
        rows = [specimen(170, 900, life, i >= len(failures)) for i, life in enumerate(lives)]
        law = GIVEN_LINE | {"factor": lognormal(0, 0.8), "heat_tests": {"rows": rows}}
        ours = ok(probabilities(held(law, 120, 875, at=ages), "integration"))
        exact = [updated_pf(margin, failures, runouts, half, half) for margin in margins]
        yield Row(label, ours[::-1], computed(exact[::-1], relative(0.005)))
