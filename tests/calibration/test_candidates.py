"""Several laws fitted in one case, and the strengths of a fit. All tests are synthetic."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from support.fit_cases import BASQUIN, basquin_tests, fit_case, fitted
from support.heat_oracle import LINE, SyntheticHeats, held
from support.helpers import CASES, analyse, as_text, close, column, errors

R, UNITS = 8.314462618, {"stress": "MPa", "time": "h"}
DORN = {"type": "orr_sherby_dorn", "activation_energy": "fit", "coefficients": ["fit"] * 2}
DORN |= {"units": UNITS}
WILSHIRE = {"type": "wilshire", "tensile_strength": "260 MPa", "units": {"time": "h"}}
WILSHIRE |= dict.fromkeys(["k", "u", "activation_energy"], "fit")
LAWS = {"dorn": DORN, "wilshire": WILSHIRE, "lm": LINE}
# Each of them is linear in three terms of the stress and the temperature.
TERMS = {
    "lm": lambda s, t: [1 + 0 * s, 1 / t, np.log(s) / t],
    "dorn": lambda s, t: [1 + 0 * s, 1 / t, np.log(s)],
    "wilshire": lambda s, t: [1 + 0 * s, 1 / t, np.log(np.log(260 / s))],
}
TESTS = SyntheticHeats(1, heats=1, each=30, between=0.0)
FAR = [{"life": "1e5 h", "temperature": "900 K"}]


def compared(laws, **keys):
    case = TESTS.case(candidates=laws, **keys)
    for row in case["data"]["rows"]:
        del row["heat"]
    return case


@cache
def three():
    return analyse(compared(LAWS, strength_at=FAR), "maximum_likelihood")


def least_squares(name):
    """The AIC, and the distribution of ln of the median life at any stress at 900 K."""
    x = np.column_stack(TERMS[name](TESTS.stress, TESTS.kelvin))
    best, (squares,) = np.linalg.lstsq(x, np.log(TESTS.life))[:2]

    def median(stress):
        new = np.array(TERMS[name](stress, 900.0))
        return stats.t(27, new @ best, np.sqrt(squares / 27 * new @ np.linalg.solve(x.T @ x, new)))

    return 8 + 30 * (np.log(2 * np.pi * squares / 30) + 1), median


def test_the_ranking_and_the_strengths_are_those_of_least_squares():
    rows = three()["tables"]["candidates"]
    assert column(rows, "candidate") == sorted(LAWS, key=lambda name: least_squares(name)[0])
    assert column(rows, "rank") == [1, 2, 3]
    for row in rows:
        aic, median = least_squares(row["candidate"])
        ends = [
            optimize.brentq(lambda s, q=q, at=median: at(s).ppf(q) - np.log(1e5), 1, 250, xtol=1e-3)
            for q in (0.5, 0.05, 0.95)
        ]
        assert (row["aic"], row["strength"]) == close((aic, ends[0]), 1e-4)
        assert [row["q05"], row["q95"]] == pytest.approx(ends[1:], abs=0.03 * (ends[2] - ends[1]))
        assert (row["life [h]"], row["temperature [K]"], row["unit"]) == (1e5, 900, "MPa")


def test_a_rejected_candidate_shows_its_disagreement_and_marks_no_other():
    behind = least_squares("wilshire")[0] - least_squares("dorn")[0]
    *others, last = rows = three()["tables"]["candidates"]
    assert (last["status"], last["note_codes"]) == ("warning", "laws_disagree")
    assert f"the tests reject wilshire, whose AIC is {behind:.0f} above" in last["note"]
    assert all(f"{row['strength']:.3g} MPa by {row['candidate']}" in last["note"] for row in rows)
    assert not any("laws_disagree" in row["note_codes"] for row in others)
    assert list(three()["files"]) == column(rows, "file")
    assert ["remark: " in text for text in three()["files"].values()] == [False, False, True]


def test_candidates_that_fit_alike_and_disagree_are_a_warning_and_their_files_say_so():
    assert abs(least_squares("lm")[0] - least_squares("dorn")[0]) < 2
    cool = [{"life": "1e5 h", "temperature": "650 K"}]
    analysis = analyse(compared({"dorn": DORN, "lm": LINE}, strength_at=cool), "maximum_likelihood")
    rows = analysis["tables"]["candidates"]
    assert {(row["status"], row["note_codes"]) for row in rows} == {("warning", "laws_disagree")}
    assert all("remark: " in text for text in analysis["files"].values())


def test_candidates_that_agree_are_ok():
    near = [{"life": "1000 h", "temperature": "900 K"}, {"life": "300 h", "temperature": "925 K"}]
    analysis = analyse(compared({"dorn": DORN, "lm": LINE}, strength_at=near), "maximum_likelihood")
    assert analysis["status"] == "ok"
    assert column(analysis["tables"]["candidates"], "life [h]") == [1000, 1000, 300, 300]
    assert not any("remark: " in text for text in analysis["files"].values())


def test_a_candidate_is_fitted_as_it_would_be_alone():
    alone = compared(None, law=DORN, strength_at=FAR)
    del alone["candidates"]
    analysis = analyse(alone, "maximum_likelihood")
    for table in ("parameters", "strengths", "residuals", "likelihood"):
        own = [row for row in three()["tables"][table] if row["candidate"] == "dorn"]
        numbers = [{k: v for k, v in r.items() if k not in ("candidate", "note")} for r in own]
        assert numbers == [{k: r[k] for k in numbers[0]} for r in analysis["tables"][table]]
    assert analysis["files"]["law.yaml"] == three()["files"]["law_dorn.yaml"]


def test_a_sweep_over_the_law_files_shows_a_part_under_each(tmp_path):
    for name, text in three()["files"].items():
        (tmp_path / name).write_text(text)
    files = [str(tmp_path / f"law_{name}.yaml") for name in LAWS]
    age = least_squares("lm")[1](110.0).ppf(0.01)
    case = held({"include": files[0], "scatter": False}, 110, 900, at=[f"{np.exp(age)} h"])
    case["sweep"] = {"material.creep_life.include": files}
    analysis = analyse(case, "auto", seed=1)
    exact = [least_squares(name)[1](110.0).cdf(age) for name in LAWS]
    assert column(analysis["tables"]["probability"], "pf") == close(exact, 0.1)
    assert any("the candidate laws disagree" in note for note in analysis["notes"])


def test_formulas_keep_their_own_variables_and_fatigue_has_a_usual_strength(tmp_path):
    units = {"stress": "MPa"}
    laws = {
        "power": {"type": "formula", "formula": "a * stress_amplitude^-n", "units": units},
        "exponential": {
            "type": "formula",
            "formula": "b * exp(-stress_amplitude * k)",
            "units": units,
        },
        "basquin": BASQUIN,
    }
    tests = basquin_tests(1)
    case = fit_case(None, **tests) | {"candidates": laws}
    del case["law"]
    case["variables"] = {"a": "fit", "n": {"fit": 4}, "b": "fit", "s": {"fit": 30}}
    case["variables"]["k"] = {"formula": "1 / s"}
    analysis = analyse(case, "maximum_likelihood")
    rows = {row["candidate"]: row for row in analysis["tables"]["candidates"]}
    assert column(rows.values(), "parameters") == [3, 3, 3]
    assert rows["power"]["aic"] == close(rows["basquin"]["aic"], 1e-6)
    assert rows["power"]["life"] == close(10 * tests["life"].max(), 1e-9)
    (tmp_path / "law.yaml").write_text(analysis["files"]["law_exponential.yaml"])
    block = {"type": "cycles", "stress_amplitude": "100 MPa"}
    part = held({}, at=[1e4], loading={"blocks": [block]})
    part["material"] = {"fatigue_life": {"include": str(tmp_path / "law.yaml")}}
    assert analyse(part, "deterministic")["status"] == "ok"


def test_a_normal_error_has_its_likelihood_in_logarithms_too():
    lives = np.array([90.0, 100, 104, 118])
    law = BASQUIN | {"m": 3}
    case = fit_case(law, stress_amplitude=[100] * 4, life=lives) | {"std": "fit"}
    expected = (stats.norm.logpdf(lives, lives.mean(), lives.std()) + np.log(lives)).sum()
    assert fitted(case)[1]["tables"]["likelihood"][0]["log_likelihood"] == close(expected, 1e-6)


def test_a_candidate_that_the_tests_cannot_determine_fails_alone():
    quintic = LINE | {"coefficients": ["fit"] * 6}  # There are only four stresses.
    analysis = analyse(compared({"quintic": quintic, "lm": LINE}), "maximum_likelihood")
    first, last = analysis["tables"]["candidates"]
    assert (first["candidate"], first["rank"], first["life [h]"]) == ("lm", 1, 1e5)
    assert (last["status"], last["rank"], list(analysis["files"])) == (
        "failed",
        None,
        ["law_lm.yaml"],
    )
    assert "quintic: the tests cannot determine" in last["note"]


def test_a_curve_that_turns_over_first_has_no_strength():
    stress = np.resize([100.0, 140, 200, 280], 12)
    logs = 4 - 8 * np.log10(stress / 80) ** 2 + 0.01 * np.random.default_rng(0).standard_normal(12)
    law = DORN | {"activation_energy": "1 J/mol", "coefficients": ["fit"] * 3}
    case = fit_case(law, {"life": "h"}, stress=stress, temperature=[900] * 12, life=10**logs)
    (row,) = fitted(case | {"strength_at": FAR})[1]["tables"]["strengths"]
    assert (row["strength"], row["status"], "turns over" in row["note"]) == (None, "warning", True)


@pytest.mark.verify
def test_mcmc_ranks_and_extrapolates_alike():
    haferd = {"type": "manson_haferd", "Ta": "fit", "log10_ta": "fit", "coefficients": ["fit"] * 2}
    laws = {"haferd": haferd | {"units": UNITS}, "wilshire": WILSHIRE}
    case = SyntheticHeats(1).case(candidates=laws, strength_at=FAR)
    found = [analyse(case, "maximum_likelihood"), analyse(case, "mcmc", seed=1)]
    assert {row["status"] for each in found for row in each["tables"]["parameters"]} == {"ok"}
    for one, other in zip(*(each["tables"]["candidates"] for each in found), strict=True):
        assert other["aic"] == close(one["aic"], 1e-6)
        keys, width = ("strength", "q05", "q95"), one["q95"] - one["q05"]
        assert [other[k] for k in keys] == pytest.approx([one[k] for k in keys], abs=0.06 * width)


@pytest.mark.verify
def test_the_terminal_and_the_report_show_heats_and_candidates(cli):
    shutil.copy(CASES / "fit_candidates.csv", ".")
    text = (CASES / "fit_candidates.yaml").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith(("  sherby", "  manson"))]
    Path("fit.yaml").write_text("\n".join(lines))
    said = cli("run", "fit.yaml", "--out", "out", "--workers", 1)
    assert "delta_aic" in said.stdout
    assert "sweep its include over" in said.stderr
    assert Path("out/best/heats.csv").read_text().startswith("candidate,heat,tests,runouts,offset")
    cli("report", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "could not be drawn" not in page
    for title in (
        "strength by each candidate",
        "heats differ: larson_miller",
        "the tests: wilshire",
    ):
        assert title in page


@pytest.mark.verify
def test_a_sweep_of_a_comparison_writes_every_file(cli):
    case = compared({"dorn": DORN, "lm": LINE}) | {"sweep": {"log_std": [0.3, 0.4]}}
    Path("fit.yaml").write_text(as_text(case))
    cli("run", "fit.yaml", "--out", "out", "--workers", 1)
    (analysis,) = json.loads(Path("out/result.json").read_text())["analyses"].values()
    assert sorted(analysis["files"]) == [
        f"law_{n}-{i}.yaml" for n in ("dorn", "lm") for i in (1, 2)
    ]
    assert column(analysis["tables"]["candidates"], "parameters") == [3] * 4


NORTON = {"type": "norton", "A": "fit", "m": "fit", "units": UNITS}


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (compared(LAWS, law=LINE), "law does not apply"),
        (compared(LAWS, prior={"include": "law.yaml"}), "prior does not apply"),
        (compared({"lm": LINE}), "candidates has too few entries"),
        (compared({"lm": LINE, "LM": DORN}), "names that differ only in case"),
        (compared({"lm": LINE, "a/b": DORN}), "is not a usable name"),
        (compared({"lm": LINE, "rate": NORTON}), "candidates cannot be compared"),
        (compared({"lm": LINE, "b": DORN | {"units": {}}}), 'candidates.b.units lacks "time"'),
        (compared(LAWS, strength_at=[{"life": "1e5 h"}]), 'strength_at lacks "temperature"'),
        (compared(LAWS, strength_at=[FAR[0] | {"life": 1e5}]), "has the wrong unit for life"),
        (compared(LAWS, strength_at=[FAR[0] | {"stress": "9 MPa"}]), "stress is not used here"),
        ({"format": 1, "model": "calibration", "data": TESTS.case()["data"]}, 'lacks "law"'),
    ],
)
def test_bad_input(case, words):
    assert any(words in error.headline for error in errors(case))
