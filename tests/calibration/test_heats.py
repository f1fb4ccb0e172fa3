"""Scatter between and within heats, and the law files of such fits. All tests are synthetic."""

from functools import cache
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

from cfcli.probability.heats import Heats

from support.crack_cases import crack
from support.fit_cases import fit_case, fitted
from support.heat_oracle import TRUTH, SyntheticHeats, design, held, true_log_life, updated_pf
from support.helpers import ROOT, analyse, as_text, close, column, errors, outputs, probabilities

SIX = SyntheticHeats(1)
STOPPED = SyntheticHeats(4, between=0.8, stop=1500.0)
PLACE = (120, 875)  # MPa and K
MEDIAN = float(np.exp(true_log_life(*PLACE))[0])
MCMC = pytest.param("mcmc", marks=pytest.mark.verify)


@cache
def solved(tests, method="maximum_likelihood"):
    return fitted(tests.case(), method, **({"seed": 1} if method == "mcmc" else {}))


def part(analysis, folder, share=0.2, locations=None, **keys):
    (folder / "law.yaml").write_text(analysis["files"]["law.yaml"])
    law = {"include": str(folder / "law.yaml"), **keys}
    case = held(law, *PLACE, at=[f"{share * MEDIAN!r} h"])
    return case | ({"locations": locations} if locations else {})


@pytest.mark.parametrize(("within", "between"), [(0.3, 0.4), (0.25, 1.0), (1.0, 0.01)])
def test_the_likelihood_with_runouts_is_that_of_dense_quadrature(within, between):
    """One heat has no failure, and in one of the trials every run-out is far beyond its law."""
    runout = STOPPED.runout | (STOPPED.index == 2)
    tests = SyntheticHeats(4, between=0.8, stop=1500.0)
    tests.runout = runout
    for constants in (TRUTH, np.add(TRUTH, [0.4, 0, 0])):
        residuals = np.log(tests.life) - tests.terms @ constants
        ours = Heats(tests.names, ~runout).log_likelihood(residuals[None], within, between)[0]
        theirs = tests.log_likelihood(constants, within, between)
        assert ours - (~runout).sum() * np.log(2 * np.pi) / 2 == pytest.approx(theirs, abs=1e-6)


def test_the_peak_and_the_offsets_are_those_of_generalised_least_squares():
    def cost(logs):
        return -SIX.log_likelihood(SIX.generalised_least_squares(*np.exp(logs))[0], *np.exp(logs))

    best = optimize.minimize(cost, [-1.2, -1.2])
    within, between = np.exp(best.x)
    constants = SIX.generalised_least_squares(within, between)[0]
    found, analysis = solved(SIX)
    assert analysis["status"] == "ok"
    assert list(found)[-2:] == ["log_std", "heat_log_std"]
    assert column(found.values(), "estimate") == close([*constants, within, between], 1e-4)
    (peak,) = analysis["tables"]["likelihood"]
    assert (peak["log_likelihood"], peak["aic"]) == close((-best.fun, 10 + 2 * best.fun), 1e-6)
    totals = np.bincount(SIX.index, np.log(SIX.life) - SIX.terms @ constants)
    heats = analysis["tables"]["heats"]
    assert column(heats, "heat") == [f"H{i}" for i in range(6)]
    offsets = between**2 * totals / (within**2 + 8 * between**2)
    assert column(heats, "offset") == pytest.approx(list(offsets), abs=1e-4)
    first = analysis["tables"]["residuals"][0]
    own = (np.log(first["observed"] / first["predicted"]) - offsets[0]) / within
    assert (first["heat"], first["residual_in_heat"]) == ("H0", pytest.approx(own, abs=1e-3))


@pytest.mark.verify
def test_the_peak_with_runouts_is_a_peak_of_the_oracle():
    found, analysis = solved(STOPPED)
    assert 10 < STOPPED.runout.sum() == sum(column(analysis["tables"]["heats"], "runouts"))
    point, stds = (np.array(column(found.values(), key)) for key in ("estimate", "std"))

    def oracle(p):
        return STOPPED.log_likelihood(p[:3], *p[3:])

    assert analysis["tables"]["likelihood"][0]["log_likelihood"] == close(oracle(point), 1e-7)
    slopes = [(oracle(point + s) - oracle(point - s)) / 2e-5 for s in 1e-5 * np.diag(stds)]
    assert np.abs(slopes).max() < 0.02


@pytest.mark.verify
@pytest.mark.parametrize("method", ["maximum_likelihood", MCMC])
@pytest.mark.parametrize("tests", [SIX, SyntheticHeats(2, between=0.0)], ids=["apart", "alike"])
def test_intervals_and_law_files_follow_the_exact_posterior(tests, method, tmp_path):
    found, analysis = solved(tests, method)
    assert analysis["status"] == "ok"
    weights, _, between = tests.scatter_posterior.T
    values, index = np.unique(between, return_inverse=True)
    shares = np.bincount(index, weights)
    level = np.interp(found["heat_log_std"]["q95"], values, shares.cumsum() - shares / 2)
    assert level == pytest.approx(0.95, abs=0.01)
    for keys, heat in [({}, None), ({"heat": "H3"}, 3)]:
        (row,) = probabilities(part(analysis, tmp_path, 0.3, **keys), "auto", seed=1)
        exact = tests.exact_pf(*PLACE, 0.3 * MEDIAN, heat)
        assert (row["pf"], row["status"]) == (close(exact, 0.2), "ok")


def test_heats_that_are_alike_have_a_scatter_of_zero_and_no_warning():
    found, analysis = fitted(SyntheticHeats(2, between=0.0).case())
    row = found["heat_log_std"]
    assert (row["estimate"], analysis["status"], row["q95"] > 0.1) == (0, "ok", True)
    assert any("is estimated as 0" in note for note in analysis["notes"])


@pytest.mark.verify
def test_mcmc_with_runouts_agrees_with_importance_sampling():
    """The two methods share only the likelihood, and have the same priors."""
    (by_peak, first), (by_chains, second) = solved(STOPPED), solved(STOPPED, "mcmc")
    assert (first["status"], second["status"]) == ("ok", "ok")
    pairs = [(by_peak[name], by_chains[name]) for name in by_peak]
    for one, other in [
        *pairs,
        *zip(first["tables"]["heats"], second["tables"]["heats"], strict=True),
    ]:
        ends = pytest.approx((one["q05"], one["q95"]), abs=0.06 * (one["q95"] - one["q05"]))
        assert (other["q05"], other["q95"]) == ends


@pytest.mark.parametrize("given", [["heat_log_std"], ["log_std"], ["log_std", "heat_log_std"]])
@pytest.mark.verify_after(1)
def test_given_scatters(given):
    found, _ = solved(SIX)
    case = SIX.case(**{key: found[key]["estimate"] for key in given})
    again, analysis = fitted(case)
    assert (analysis["status"], list(again)) == ("ok", [key for key in found if key not in given])
    assert not any("doubtful" in note for note in analysis["notes"])
    assert column(again.values(), "estimate") == close([found[k]["estimate"] for k in again], 1e-4)


@pytest.mark.parametrize(
    ("stated", "words"),
    [({"log_std": 0.15}, "the tests of one heat scatter"), ({"heat_log_std": 0.01}, "the heats")],
)
@pytest.mark.verify
def test_a_stated_scatter_that_the_tests_refute(stated, words):
    _, analysis = fitted(SyntheticHeats(3, heats=12, each=20).case(**stated))
    assert any(f"doubtful: {words}" in note for note in analysis["notes"])


def test_few_heats_are_a_warning_unless_their_scatter_is_given():
    few = SyntheticHeats(1, heats=4)
    _, analysis = fitted(few.case())
    assert analysis["status"] == "warning"
    assert "4 heats are too few" in analysis["files"]["law.yaml"]
    assert fitted(few.case(heat_log_std=0.4))[1]["status"] == "ok"


def test_heat_names_stay_text_in_a_file_in_other_units(cli):
    names = ["007", "7", "1e3", "1000", "no", "null"]
    lines = [
        f"{names[i]},{stress / 6.894757293168361},{kelvin * 1.8 - 459.67},{life / 24}"
        for i, stress, kelvin, life in zip(SIX.index, SIX.stress, SIX.kelvin, SIX.life, strict=True)
    ]
    Path("tests.csv").write_text("\n".join(["Cast,s,t,days", *lines]))
    roles = {"stress": ("s", "ksi"), "temperature": ("t", "degF"), "life": ("days", "day")}
    columns = {role: {"column": name, "unit": unit} for role, (name, unit) in roles.items()}
    case = SIX.case(data={"file": str(Path("tests.csv").absolute()), "columns": columns})
    Path("pooled.yaml").write_text(as_text(case))
    assert 'does not read the column "Cast"' in cli("validate", "pooled.yaml").stderr
    columns["heat"] = {"column": "Cast"}
    analysis, usual = fitted(case)[1], solved(SIX)[1]
    assert column(analysis["tables"]["heats"], "heat") == names
    for name, theirs in [("007", "H0"), ("7", "H1"), ("null", "H5")]:
        lives = [
            outputs(part(each, Path.cwd(), heat=heat, parameter_uncertainty=False))["life", None]
            for each, heat in [(analysis, name), (usual, theirs)]
        ]
        assert lives[0] == close(lives[1], 1e-4)


@pytest.mark.verify
def test_locations_share_the_offset_of_their_heat_and_not_the_scatter_within_it(tmp_path):
    found, analysis = solved(SIX)
    *constants, within, between = column(found.values(), "estimate")
    margin = float((design(*PLACE) @ constants)[0]) - np.log(0.3 * MEDIAN)
    residuals = np.log(SIX.life) - SIX.terms @ constants

    def pf(*places, **keys):
        locations = {"scatter": "independent", "list": list(places)}
        case = part(analysis, tmp_path, 0.3, locations, parameter_uncertainty=False, **keys)
        return probabilities(case, "integration", limit_states=["failure"])[0]["pf"]

    def exact(heat, count):
        return updated_pf(margin, residuals[SIX.index == heat], [], within, between, count)

    four = [{"name": name} for name in "abcd"]
    assert pf(*four) == close(exact(-1, 4), 0.02)
    assert pf(*four, heat="H0") == close(exact(0, 4), 0.02)
    other = {"name": "e", "set": {"material.creep_life.heat": "H2"}}
    expected = 1 - (1 - exact(0, 2)) * (1 - exact(2, 1))
    assert pf(*four[:2], other, heat="H0") == close(expected, 0.02)


@pytest.mark.verify
def test_a_known_heat_with_runouts(tmp_path):
    found, analysis = solved(STOPPED)
    *constants, within, between = column(found.values(), "estimate")
    heat = np.bincount(STOPPED.index, STOPPED.runout).argmax()
    own, residuals = STOPPED.index == heat, np.log(STOPPED.life) - STOPPED.terms @ constants
    margin = float((design(*PLACE) @ constants)[0]) - np.log(MEDIAN)
    failures, runouts = residuals[own & ~STOPPED.runout], residuals[own & STOPPED.runout]
    case = part(analysis, tmp_path, 1.0, heat=f"H{heat}", parameter_uncertainty=False)
    expected = updated_pf(margin, failures, runouts, within, between)
    assert probabilities(case, "integration")[0]["pf"] == close(expected, 0.1)


@pytest.mark.verify
def test_a_rate_law_has_the_scatter_of_its_heats_too(tmp_path):
    rng, index = np.random.default_rng(1), np.repeat(np.arange(6), 5)
    ranges = np.resize([4.0, 6, 9, 13, 20], 30)
    logs = 0.5 * rng.standard_normal(6)[index] + 0.2 * rng.standard_normal(30)
    law = {"type": "paris", "C": "fit", "m": 3, "units": {"growth": "mm", "K": "MPa*m^0.5"}}
    case = fit_case(law, {"rate": "mm"}, delta_k=ranges, rate=1e-8 * ranges**3 * np.exp(logs))
    for row, heat in zip(case["data"]["rows"], index, strict=True):
        row["heat"] = f"H{heat}"
    found, analysis = fitted(case)
    (tmp_path / "law.yaml").write_text(analysis["files"]["law.yaml"])
    cracked = crack()
    cracked["material"]["fatigue_growth"] = {
        "include": str(tmp_path / "law.yaml"),
        "parameter_uncertainty": False,
    }
    coefficient, within, between = column(found.values(), "estimate")
    median = 2 * (1 - 25**-0.5) / (coefficient * (100 * np.sqrt(np.pi / 1000)) ** 3)
    age = float(median * np.exp(-2 * np.hypot(within, between)))
    assert probabilities(cracked, "form", at=[age])[0]["pf"] == close(stats.norm.sf(2), 0.01)


@pytest.mark.verify
def test_an_earlier_fit_of_other_heats_is_a_prior_and_keeps_its_heats(tmp_path):
    whole = SyntheticHeats(5, heats=12)
    first, second = whole.case(), whole.case(prior={"include": str(tmp_path / "law.yaml")})
    del first["data"]["rows"][48:], second["data"]["rows"][:48]
    (tmp_path / "law.yaml").write_text(fitted(first)[1]["files"]["law.yaml"])
    (staged, analysis), (at_once, together) = fitted(second), fitted(whole.case())
    heats = [{r["heat"]: r for r in each["tables"]["heats"]} for each in (analysis, together)]
    for ours, theirs in [(staged, at_once), heats]:
        for name, row in theirs.items():
            ends = pytest.approx((row["q05"], row["q95"]), abs=0.12 * (row["q95"] - row["q05"]))
            assert (ours[name]["q05"], ours[name]["q95"]) == ends
    assert 'already has tests of heat "H0"' in errors(whole.case(prior=second["prior"]))[0].headline


def renamed(case, names):
    for row, name in zip(case["data"]["rows"], names, strict=False):
        row.pop("heat") if name is None else row.update(heat=name)
    return case


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (renamed(SIX.case(), ["H0", None]), "data.rows names no heat in row 2"),
        (renamed(SIX.case(), ["Total"]), 'has the heat "Total" in row 1'),
        (renamed(SIX.case(), ["A"] * 48), "data has only one heat"),
        (renamed(SIX.case(), map(str, range(48))), "data has only one test of each heat"),
        (renamed(SIX.case(heat_log_std=0.3), [None] * 48), "heat_log_std does not apply"),
        (SIX.case(std="fit"), "std does not go with heats"),
        (SIX.case(heat_log_std=-1), "heat_log_std is impossible"),
        (SIX.case(law=SIX.case()["law"] | {"heat": "H1"}), "law.heat does not apply"),
    ],
)
def test_bad_input(case, words):
    assert words in errors(case)[0].headline


def test_two_spellings_of_one_heat_are_a_warning():
    analysis = analyse(renamed(SIX.case(), ["h0"]), "maximum_likelihood")
    assert analysis["status"] == "warning"
    assert any('has the heats "h0" and "H0"' in note for note in analysis["notes"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"heat": "H9"}, 'heat cannot be "H9"'), ({"heat_share": 0.3}, "heat_share does not apply")],
)
def test_bad_input_beside_include(keys, words, tmp_path):
    assert words in errors(part(solved(SIX)[1], tmp_path, **keys))[0].headline


@pytest.mark.verify
@pytest.mark.parametrize(
    "shape",
    [
        {"heats": 6, "each": 8},
        {"heats": 10, "each": 5, "stop": 3000.0},
        {"heats": 8, "each": 6, "between": 0.1},
    ],
    ids=["six heats", "run-outs", "little between"],
)
def test_coverage(shape):
    """The 90% intervals hold the truth about as often as they say. Pooled heats' do not."""
    hits, pooled, doubted, doubted_heats, count = [], [], 0, 0, 200
    strength = {"life": f"{MEDIAN!r} h", "temperature": "875 K"}
    asked = {"predict": [{"stress": "120 MPa", "temperature": "875 K"}], "strength_at": [strength]}
    for seed in range(count):
        tests, between = SyntheticHeats(seed, **shape), shape.get("between", 0.4)
        found, analysis = fitted(tests.case(**asked))
        tables, new = analysis["tables"], np.random.default_rng([seed, 1]).standard_normal()
        # A doubt about one heat marks only the assessments that name it.
        text = analysis["files"]["law.yaml"]
        doubted += (is_doubtful := "doubt" in yaml.safe_load(text))
        doubted_heats += text.count("doubt:") - is_doubtful
        truths = [
            (found["log_std"], 0.3),
            (found["heat_log_std"], between),
            (tables["heats"][0], tests.offsets[0]),
            (tables["strengths"][0], 120),
            (tables["predictions"][-1], MEDIAN * np.exp(np.hypot(0.3, between) * new)),
        ]
        hits.append([row["q05"] <= truth <= row["q95"] for row, truth in truths])
        (row,) = fitted(renamed(tests.case(**asked), [None] * tests.index.size))[1]["tables"][
            "strengths"
        ]
        pooled.append(row["q05"] <= 120 <= row["q95"])
    shares = np.mean(hits, axis=0)
    print(f"within, between, offset, strength, one more test: {shares}; pooled {np.mean(pooled)}")
    print(f"law files marked as doubtful: {doubted} of {count}; heats: {doubted_heats}")
    assert shares.min() >= 0.84  # three standard errors below 90%
    assert shares[[0, 3, 4]].max() <= 0.97
    assert doubted <= 0.05 * count
    assert np.mean(pooled) < shares[3]


def test_a_law_file_from_before_heats_still_opens(tmp_path):
    with ZipFile(ROOT / "tests/archives/runouts_in_two_files.zip") as archive:
        (name,) = [each for each in archive.namelist() if each.endswith("law.yaml")]
        (tmp_path / "law.yaml").write_bytes(archive.read(name))
    life, m, _ = column(
        yaml.safe_load((tmp_path / "law.yaml").read_bytes())["parameters"], "estimate"
    )
    case = held({}, at=[1], loading={"blocks": [{"type": "cycles", "stress_amplitude": "320 MPa"}]})
    law = {"include": str(tmp_path / "law.yaml"), "parameter_uncertainty": False}
    found = outputs(case | {"material": {"fatigue_life": law}})["life", None]
    assert found == close(float(life) * 0.8 ** -float(m), 1e-9)


@pytest.mark.verify
def test_a_table_of_locations_may_name_their_heats(tmp_path):
    _, analysis = solved(SIX)
    rows = [{"name": f"at {heat}", "material.creep_life.heat": heat} for heat in ("H0", "H3")]
    locations = {"scatter": "independent", "table": {"rows": rows}}
    found = probabilities(part(analysis, tmp_path, 0.4, locations, heat="H1"), "auto", seed=1)
    exact = [SIX.exact_pf(*PLACE, 0.4 * MEDIAN, heat) for heat in (0, 3)]
    assert column(found[1:], "pf") == close(exact, 0.1)
