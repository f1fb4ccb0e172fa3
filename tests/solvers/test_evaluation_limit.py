"""`max_evaluations` is a hard limit, by the count of a model that tallies its own points."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

from cfcli.calibration import likelihood
from cfcli.graph.tracing import ask
from cfcli.solvers.sampling.paths import Paths
from cfcli.study import case_reader as reading
from cfcli.study import registry

from support.hard_problems import HARD, PUBLIC
from support.helpers import analyse, close, column, formula_case, lognormal, normal, shipped
from support.toy_extensions import ThinningWall, ThinningWallModel

verify = pytest.mark.verify
APPROXIMATIONS = ["form", "sorm", "fosm"]
EVENT_METHODS = ["auto", *APPROXIMATIONS, "integration", "importance_sampling", "subset"]
R_MINUS_S = formula_case("r - s", r=normal(200, 20), s=normal(100, 20))
BETA = 100 / math.hypot(20, 20)

# ln of the age at which this wall is through is normal, with a mean of ln 100 h and an sd of 0.5.
WALL = {"format": 1, "model": "thinning_wall", "at": ["20 h", "40 h"]}
WALL |= {"wall": lognormal(math.log(10), 0.3, "mm"), "rate": lognormal(math.log(0.1), 0.4, "mm/h")}


def lost(hours):
    return norm.cdf(math.log(hours / 100) / 0.5)


@dataclass(eq=False)
class Tally:
    """An opaque routine that hands its input back, and counts the points that it is asked for."""

    points: int = 0
    accuracy = 0.0
    nanoseconds = 50.0

    def answer(self, questions, inputs):
        self.points += inputs.shape[1]
        return inputs[:1]

    def cost(self, questions):
        return self.nanoseconds


@pytest.fixture
def tally(monkeypatch):
    """Register the wall, whose every evaluation passes through the routine once."""
    routine = Tally()

    def thickness(self, x, age):
        return self.wall.at(x) - ask(routine, [0], [self.rate.at(x)])[0] * age

    monkeypatch.setattr(ThinningWallModel, "thickness", thickness)
    monkeypatch.setitem(registry.MODELS, "thinning_wall", "ThinningWall")
    for module in (registry, reading):
        monkeypatch.setattr(module, "definition_of", lambda _: ThinningWall)
    return routine


def counted(monkeypatch, tally, case, method, **options):
    """Return an analysis, and the points that the routine saw while its method ran."""
    kind = registry.method_of(method)
    run, seen = kind.run_within_limit, []

    def watched(self, *arguments):
        before = tally.points
        outcome = run(self, *arguments)
        seen.append(tally.points - before)
        return outcome

    with monkeypatch.context() as patch:
        patch.setattr(kind, "run_within_limit", watched)
        analysis = analyse(case, method, **options)
    return analysis, sum(seen)


def answers(analysis):
    tables = analysis["tables"]
    return [row for name in ("probability", "hazard", "life") for row in tables.get(name, [])]


def test_auto_gives_a_useful_number_in_200_evaluations():
    analysis = analyse(R_MINUS_S, "auto", max_evaluations=200)
    (row,) = analysis["tables"]["probability"]
    assert analysis["evaluations"] <= 200
    assert row["lower"] < norm.sf(BETA) < row["upper"] < 2 * row["lower"]
    assert (row["status"], "evaluation_limit" in row["note_codes"]) == ("warning", True)


@pytest.mark.parametrize(
    ("method", "limit"), [("form", 8), ("form", 60), ("fosm", 6), ("sorm", 30)]
)
def test_an_approximation_is_right_but_not_confirmed(method, limit):
    (row,) = analyse(R_MINUS_S, method, max_evaluations=limit)["tables"]["probability"]
    assert row["beta"] == pytest.approx(BETA, abs=1e-4)
    assert (row["status"], "not_confirmed" in row["note_codes"]) == ("warning", True)


def test_the_thrifty_search_follows_a_curved_surface_and_finds_a_corner():
    # The plain steps of Rackwitz and Fiessler would circle round this point for ever.
    curved = formula_case("3 - (x + y) / sqrt(2) + 0.4 * (x - y - 1) ** 2")
    along = np.linspace(-3, 3, 600_001)
    nearest = np.hypot(along, 3 + 0.4 * (math.sqrt(2) * along - 1) ** 2).min()
    for case, beta in [(curved, nearest), (formula_case("max(2 - x, 3 - y)"), math.sqrt(13))]:
        (row,) = analyse(case, "form", max_evaluations=40)["tables"]["probability"]
        assert row["beta"] == pytest.approx(beta, abs=2e-3)


def test_the_thrifty_route_finds_two_ways_to_fail_and_a_probability_near_one():
    for formula, truth in [("3 - abs(x + y) / sqrt(2)", 2 * norm.sf(3)), ("x - 3", norm.cdf(3))]:
        (row,) = analyse(formula_case(formula), "auto", max_evaluations=600)["tables"][
            "probability"
        ]
        assert row["lower"] < truth < row["upper"] < row["lower"] + 0.5 * min(truth, 1 - truth)


def test_a_row_that_affords_nothing_fails_and_names_the_limit():
    (row,) = analyse(R_MINUS_S, "auto", max_evaluations=3)["tables"]["probability"]
    assert (row["status"], row["pf"], row["note_codes"]) == ("failed", None, "evaluation_limit")
    assert "max_evaluations is 3" in row["note"]


def test_finished_rows_are_kept(tally):
    rows = answers(analyse(WALL, "form", max_evaluations=18, life_at=[1e-6]))
    assert column(rows, "status") == ["warning", "warning", "failed"]
    assert column(rows[:2], "pf") == close([lost(20), lost(40)], 0.01)


@pytest.mark.parametrize(
    ("method", "limit"),
    [
        *((method, 400) for method in ("auto", "form")),
        *(
            pytest.param(method, limit, marks=verify)
            for method in EVENT_METHODS
            for limit in (1, 30, 500, 5000, 40_000, 300_000)
        ),
    ],
)
def test_survival_hazards_and_lives_stay_within_the_limit(monkeypatch, tally, method, limit):
    options = {"survived": "15 h", "hazard": True, "life_at": [0.1], "max_evaluations": limit}
    options |= {} if method in APPROXIMATIONS else {"seed": 1}
    analysis, points = counted(monkeypatch, tally, WALL, method, **options)
    rows = answers(analysis)
    assert points <= analysis["evaluations"] <= limit * len(rows) == limit * 5
    if limit < 400 or method == "fosm":
        return
    alive = 1 - lost(15)
    truths = [(lost(t) - lost(15)) / alive for t in (20, 40)]
    assert column(rows[:2], "pf") == close(truths, 0.3)
    rates = [norm.pdf(math.log(t / 100) / 0.5) / (0.5 * t) / (1 - lost(t)) for t in (20, 40)]
    assert column(rows[2:4], "hazard") == close(rates, 0.5)
    assert rows[4]["life"] == close(100 * math.exp(0.5 * norm.ppf(lost(15) + 0.1 * alive)), 0.06)


@pytest.mark.parametrize("limit", [1, 700, pytest.param(200_000, marks=verify)])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("deterministic", {}),
        ("sobol", {"seed": 1}),
        ("monte_carlo", {"seed": 1, "life_at": [0.3]}),
        ("monte_carlo", {"seed": 1, "target_cov": 0.05, "workers": 2}),
    ],
)
def test_a_method_with_one_run_has_the_limit_for_all(monkeypatch, tally, method, options, limit):
    case = WALL | {"at": ["40 h"]}
    analysis, points = counted(monkeypatch, tally, case, method, max_evaluations=limit, **options)
    assert points <= analysis["evaluations"] <= limit
    assert (analysis["status"] == "failed") == (limit == 1 and method != "deterministic")


@verify
@pytest.mark.parametrize("limit", [3000, 30_000, 100_000])
def test_a_shared_sample_stays_within_the_limit(monkeypatch, tally, limit):
    tally.nanoseconds = 5000.0
    options = {"life_at": [0.01], "tolerance": 0.005, "max_evaluations": limit}
    analysis, points = counted(monkeypatch, tally, WALL, "auto", **options)
    assert points <= analysis["evaluations"] <= 3 * limit
    assert column(answers(analysis)[:2], "pf") == close([lost(20), lost(40)], 0.1)


SEEN = {"at": "10 h", "output": "thickness", "measured": "8 mm", "error": {"std": "2 mm"}}
MAINTAINED = {"every": "15 h", "output": "thickness", "repair_below": "3 mm"}


@pytest.mark.parametrize("limit", [2000, *(pytest.param(n, marks=verify) for n in (3, 200_000))])
@pytest.mark.parametrize("method", ["auto", "monte_carlo", "inspection_plan"])
def test_inspections_stay_within_the_limit(monkeypatch, tally, method, limit):
    case, options = WALL | {"at": ["40 h"], "inspections": [SEEN]}, {"seed": 1}
    if method == "inspection_plan":
        case, options = case | {"maintenance": MAINTAINED}, options | {"pf_between": 0.02}
    analysis, points = counted(monkeypatch, tally, case, method, max_evaluations=limit, **options)
    assert points <= analysis["evaluations"] <= limit
    if method != "inspection_plan" and limit > 3:
        wall, rate = np.exp(np.random.default_rng(0).normal(0, [0.3, 0.4], (400_000, 2))).T
        weights = norm.pdf(10 * wall - rate, 8, 2) * (10 * wall > rate)
        (row,) = answers(analysis)
        assert (
            0.9 * row["lower"]
            < weights @ (10 * wall < 4 * rate) / weights.sum()
            < 1.1 * row["upper"]
        )


@pytest.mark.parametrize("limit", [300, pytest.param(30_000, marks=verify)])
def test_an_evaluation_covers_all_the_locations(monkeypatch, tally, limit):
    case = WALL | {
        "at": ["20 h"],
        "locations": {"scatter": 0.5, "list": [{"name": name} for name in "abc"]},
    }
    analysis, points = counted(monkeypatch, tally, case, "auto", max_evaluations=limit)
    rows = answers(analysis)
    assert points / 3 <= analysis["evaluations"] <= limit * len(rows)
    # The three margins are normal with a correlation of 0.5, so they share one normal part.
    shared = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    each = norm.cdf(math.sqrt(2) * norm.ppf(lost(20)) + shared)
    assert column(rows, "pf") == close([np.mean(1 - (1 - each) ** 3), *[lost(20)] * 3], 0.3)


def count_points(monkeypatch, owner, name, size):
    """Count the points that pass through a method of a class."""
    own, sizes = getattr(owner, name), []
    monkeypatch.setattr(owner, name, lambda *given: sizes.append(size(*given)) or own(*given))
    return sizes


@pytest.mark.parametrize("limit", [5, 1000, pytest.param(60_000, marks=verify)])
def test_paths_stay_within_the_limit(monkeypatch, limit):
    sizes = count_points(monkeypatch, Paths, "answer", lambda _, __, inputs: inputs.shape[1])
    analysis = analyse(shipped("ductile_damage", at=[0.2]), "sde", max_evaluations=limit, seed=1)
    assert sum(sizes) == analysis["evaluations"] <= limit
    (row,) = answers(analysis)
    assert row["lower"] < 0.08455 < row["upper"]  # the first passage of a Wiener process
    assert ("evaluation_limit" in row["note_codes"]) == (limit <= 1000)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_random_events_stay_within_the_limit(monkeypatch, method):
    from cfcli.solvers.sampling.averages import ConditionalIntegrand

    sizes = count_points(monkeypatch, ConditionalIntegrand, "_rows", lambda _, u, __: u.shape[1])
    analysis = analyse(shipped("load_pulses"), method, max_evaluations=400, seed=1)
    rows = analysis["tables"]["probability"]
    assert sum(sizes) <= analysis["evaluations"] <= 400 * (len(rows) if method == "auto" else 1)
    assert set(column(rows, "status")) == {"warning"}
    assert all(0 < row["lower"] < row["upper"] < 2 * row["lower"] for row in rows)


@pytest.mark.parametrize(
    ("method", "limit", "status"),
    [
        ("maximum_likelihood", 20, "failed"),
        ("maximum_likelihood", 1000, "warning"),
        pytest.param("maximum_likelihood", 10_000, "ok", marks=verify),
        pytest.param("mcmc", 1000, "failed", marks=verify),
        pytest.param("mcmc", 10_000, "warning", marks=verify),
    ],
)
def test_a_fit_stays_within_the_limit(monkeypatch, method, limit, status):
    (kind,) = (k for k in vars(likelihood).values() if "standardised" in getattr(k, "__dict__", ()))
    sizes = count_points(monkeypatch, kind, "log_likelihood", lambda _, points: len(points))
    analysis = analyse(shipped("fit_zhurkov"), method, max_evaluations=limit)
    assert analysis["status"] == status
    assert analysis["evaluations"] <= limit
    # The batch that would have passed the limit is refused within that method.
    assert sum(sizes[:-1]) <= limit


def test_bands_that_do_not_fit_fail_and_leave_the_probability():
    analysis = analyse(shipped("epistemic"), "auto", bands=[0.05, 0.95], max_evaluations=300)
    assert analysis["evaluations"] <= 900
    assert column(analysis["tables"]["bands"], "status") == ["failed"] * 2
    assert column(answers(analysis), "pf") == close([3.018221e-4], 0.3)


@pytest.mark.parametrize(
    "method",
    [
        "auto",
        *(pytest.param(m, marks=verify) for m in [*EVENT_METHODS[1:], "monte_carlo", "sobol"]),
    ],
)
def test_a_generous_limit_changes_no_number(method):
    seed = {} if method in APPROXIMATIONS else {"seed": 1}
    case = formula_case("r - s - s**2 / 1000", **R_MINUS_S["variables"])  # A plane takes no work.
    free = analyse(case, method, **seed)
    limited = analyse(case, method, max_evaluations=10 * free["evaluations"], **seed)
    assert limited | {"seconds": 0} == free | {"seconds": 0}


@pytest.mark.parametrize("limit", [{}, {"max_evaluations": 10**8}])
def test_the_count_is_the_same_for_any_workers(limit):
    options = {"target_cov": 0.06, "seed": 1, **limit}
    one, two = (analyse(R_MINUS_S, "monte_carlo", workers, **options) for workers in (1, 2))
    assert one["evaluations"] == two["evaluations"] > one["tables"]["convergence"][-1]["samples"]


@verify
def test_the_thrifty_bounds_mostly_hold_on_the_benchmarks_and_are_never_ok():
    held = []
    for problem in (PUBLIC | HARD).values():
        (row,) = answers(analyse(problem.case, "auto", max_evaluations=1500))
        assert row["status"] != "ok"
        held += [] if row["upper"] is None else [(row["lower"] or 0) <= problem.pf <= row["upper"]]
    assert len(held) > 25
    assert np.mean(held) > 0.85
