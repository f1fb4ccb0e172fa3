"""Distributions whose parameters are variables, against SciPy's quantile functions."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from support.helpers import analyse, close, errors, load, outputs, probabilities


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


def between(lower, upper):
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def case_of(variables, limit=0, output="X", **more):
    return {
        "format": 1,
        "model": "expression",
        "variables": variables,
        "outputs": {"y": output},
        "limit_states": {"failure": {"output": "y", "below": limit}},
        **more,
    }


def lognormal(mean, std):
    variance = np.log1p((std / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def gumbel(mean, std):
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def weibull(mean, std):
    def excess(k):
        return special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - (std / mean) ** 2

    shape = optimize.brentq(excess, 0.5, 200, xtol=1e-13)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


# Each has the distribution as written, and as SciPy has it for a = 9 and b = 2.5.
FORMS = [
    ("normal", {"mean": "a", "std": "b"}, stats.norm(9, 2.5)),
    ("normal", {"mean": {"formula": "-a"}, "cov": 0.1}, stats.norm(-9, 0.9)),
    ("lognormal", {"mean": "a", "std": "b"}, lognormal(9, 2.5)),
    ("lognormal", {"mean": "a", "cov": 0.2}, lognormal(9, 1.8)),
    ("lognormal", {"median": "a", "log10_std": 0.1}, stats.lognorm(0.1 * np.log(10), scale=9)),
    (
        "lognormal",
        {"log_mean": "b", "log_std": {"formula": "a / 9"}},
        stats.lognorm(1, 0, np.e**2.5),
    ),
    ("gumbel", {"mean": "a", "std": "b"}, gumbel(9, 2.5)),
    ("gumbel", {"location": 3, "scale": "b"}, stats.gumbel_r(3, 2.5)),
    ("weibull", {"mean": "a", "std": "b"}, weibull(9, 2.5)),
    ("weibull", {"shape": "b", "scale": "a"}, stats.weibull_min(2.5, scale=9)),
    ("gamma", {"mean": "a", "cov": 0.5}, stats.gamma(4, scale=2.25)),
    ("exponential", {"mean": "a"}, stats.expon(scale=9)),
    ("uniform", {"lower": "b", "upper": "a"}, stats.uniform(2.5, 6.5)),
    ("normal", {"mean": "a", "std": "b", "lower": 7}, stats.norm(9, 2.5)),
    ("lognormal", {"mean": "a", "std": 2, "lower": 7, "upper": 11}, lognormal(9, 2)),
    ("gumbel", {"mean": "a", "std": "b", "upper": 11}, gumbel(9, 2.5)),
    ("weibull", {"shape": "b", "scale": "a", "lower": 7}, stats.weibull_min(2.5, scale=9)),
]
PARAMETERS = {"a": between(8, 12), "b": between(1, 3)}


@pytest.mark.parametrize(("kind", "written", "law"), FORMS)
def test_given_its_parameters_a_variable_has_the_distribution_that_is_written(kind, written, law):
    problem = load(case_of({"X": {"distribution": kind, **written}, **PARAMETERS})).problem
    z = np.array([-5.0, -1.0, 0.0, 0.7, 5.0])
    x = {"a": 9.0, "b": 2.5, "X.scatter": problem.space.marginals["X.scatter"].from_normal(z)}
    ends = (written.get("lower", -np.inf), written.get("upper", np.inf))
    low, high = (0, 1) if kind == "uniform" else law.cdf(ends)
    expected = law.ppf(low + (high - low) * special.ndtr(z))
    assert problem.model.outputs(x, [])[0].value == close(expected, 1e-7)


@pytest.mark.parametrize("kind", ["lognormal", "gumbel", "weibull"])
def test_a_deterministic_run_takes_the_mean(kind):
    case = case_of({"X": {"distribution": kind, "mean": "a", "std": "b"}, **PARAMETERS})
    assert outputs(case)["y", None] == close(10, 1e-6)


@pytest.mark.verify
@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
@pytest.mark.parametrize("form", [8, 13, 14])
def test_methods_give_the_mixture_over_the_parameters(form, method):
    kind, written, _ = FORMS[form]
    nodes, weights = np.polynomial.legendre.leggauss(12)

    def below(a, b):
        law = {8: weibull, 13: stats.norm, 14: lambda a, _: lognormal(a, 2)}[form](a, b)
        low, high = law.cdf([written.get("lower", -np.inf), written.get("upper", np.inf)])
        return (law.cdf(7.5) - low) / (high - low)

    exact = weights @ [[below(10 + 2 * u, 2 + v) for u in nodes] for v in nodes] @ weights / 4
    case = case_of({"X": {"distribution": kind, **written}, **PARAMETERS}, 7.5)
    (row,) = probabilities(case, method, seed=1)
    assert row["pf"] == close(exact, 0.02)


def test_a_fixed_variable_is_the_same_as_its_number():
    named = {"X": {"distribution": "gamma", "mean": "m", "std": {"formula": "m / 4"}}, "m": "8 ksi"}
    plain = {"X": {"distribution": "gamma", "mean": "8 ksi", "std": "2 ksi"}}
    own, other = (load(case_of(each, "0 MPa")).problem.space.marginals for each in (named, plain))
    assert list(own) == ["X"]
    assert vars(own["X"]) == close(vars(other["X"]), 1e-12)


@pytest.mark.parametrize(
    ("variables", "output", "limit"),
    [
        ({"X": normal("T0", "s"), "T0": normal("550 degC", "3 K"), "s": "4 degC"}, "X", "540 degC"),
        ({"X": normal("T0", "7.2 degF"), "T0": normal("1022 degF", "3 K")}, "X", "540 degC"),
        (
            {
                "X": normal({"formula": "T0 + dT"}, "4 K"),
                "T0": "530 degC",
                "dT": normal("20 degC", "3 K"),
            },
            "X",
            "540 degC",
        ),
        (
            {"dT": normal("rise", "4 K"), "rise": normal("20 degC", "3 degC"), "T0": "530 degC"},
            "T0 + dT",
            "540 degC",
        ),
    ],
)
def test_temperatures_and_their_differences_keep_their_meaning(variables, output, limit):
    (row,) = probabilities(case_of(variables, limit, output), "fosm")
    assert row["pf"] == close(special.ndtr(-2), 1e-6)


def test_a_random_std_in_degrees_celsius_is_a_difference():
    variables = {"X": normal("550 degC", "s"), "s": between("4 degC", "6 degC")}
    problem = load(case_of(variables, "540 degC")).problem
    assert problem.space.means["s"] == close(5, 1e-9)


def test_a_distribution_in_place_may_name_a_variable():
    case = case_of({"X": normal(10, 2), "m": normal(4, 1)}, normal("m", 2))
    (row,) = probabilities(case, "fosm")
    assert row["pf"] == close(special.ndtr(-2), 1e-6)


def test_its_scatter_may_be_correlated_in_normal_space():
    variables = {"X": normal("m", 2), "m": normal(9, 1), "S": normal(3, 2)}
    pair = {"between": ["X", "S"], "rho": 0.625}
    case = case_of(variables, output="X - S", correlations=[pair | {"space": "normal"}])
    assert probabilities(case, "fosm")[0]["pf"] == close(special.ndtr(-3), 1e-6)
    assert "space: normal" in errors(case | {"correlations": [pair]})[0].fix


def test_a_std_that_can_be_negative_is_held_at_zero_with_a_warning():
    loaded = load(case_of({"X": normal(10, "s"), "s": normal(2, 1)}))
    assert "variables.X.std is below 0, with probability 0.023" in str(loaded.warnings[0])
    assert loaded.problem.model.outputs({"s": -1.0, "X.scatter": 3.0}, [])[0].value == 10


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"X": normal("m", 1), "m": normal("X", 1)}, "is defined by itself"),
        ({"X": normal("mm", 1), "m": 3}, "variables.X.mean names the unknown variable"),
        (
            {"X": normal("m", "1 mm"), "m": normal("3 MPa", "1 MPa")},
            "variables.X.std has the wrong",
        ),
        ({"X": normal(3, "s"), "s": normal(-1, 1)}, "variables.X.std is impossible"),
        ({"X": normal(3, {"formula": "1 +"})}, "variables.X.std.formula"),
        ({"X": {"distribution": "gamma", "mean": "a", "std": 1}, **PARAMETERS}, "shape would be"),
        (
            {
                "X": {"distribution": "normal", "mean": "T", "cov": 0.1},
                "T": normal("5 degC", "1 K"),
            },
            "variables.X.cov is ambiguous",
        ),
    ],
)
def test_a_bad_parameter_is_one_error_at_its_place(variables, words):
    (error,) = errors(case_of(variables))
    assert words in str(error)


@pytest.mark.verify
@pytest.mark.parametrize("varying", [{}, {"varying": ["X"]}])
def test_locations_share_the_parameters_and_draw_their_own_scatter(varying):
    places = {"scatter": "independent", "list": [{"name": "one"}, {"name": "two"}], **varying}
    case = case_of({"X": normal("m", 1), "m": normal(2, 2)}, locations=places)
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    exact = 1 - weights @ special.ndtr(2 + 2 * nodes) ** 2 / weights.sum()
    assert probabilities(case, "auto")[0]["pf"] == close(exact, 0.015)


@pytest.mark.verify
def test_each_of_many_locations_may_set_a_fixed_parameter():
    means = np.linspace(3, 4, 14)
    entries = [{"name": f"p{i}", "set": {"m": float(m)}} for i, m in enumerate(means)]
    case = case_of(
        {"X": normal("m", 1), "m": 3}, locations={"scatter": "independent", "list": entries}
    )
    assert probabilities(case, "auto")[0]["pf"] == close(1 - special.ndtr(means).prod(), 0.015)


@pytest.mark.verify
def test_a_reading_of_the_variable_updates_its_parameter():
    reading = {"variable": "X", "measured": 12, "error": {"std": 1}}
    case = case_of({"X": normal("m", 1), "m": normal(9, 1)}, 10, inspections=[reading])
    tables = analyse(case, "auto", seed=1)["tables"]
    assert tables["probability"][0]["pf"] == close(special.ndtr(-1 / np.sqrt(2 / 3)), 0.02)
    assert next(r for r in tables["updated_inputs"] if r["variable"] == "m")["mean"] == close(
        10, 0.01
    )
