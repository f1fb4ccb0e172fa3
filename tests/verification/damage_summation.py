"""Harlow and Delph's and Bína and Bielak's examples."""

import math

from support.helpers import (
    CASES,
    analyse,
    close,
    column,
    lives_case,
    lognormal,
    outputs,
    probabilities,
    shipped,
)
from verification.comparison import (
    Row,
    Source,
    bounded,
    by_column,
    ok,
    recomputed,
    relative,
    within,
)

SOURCE = Source(
    "Creep-fatigue damage summation",
    "D. G. Harlow and T. J. Delph, *A Probabilistic Model for Creep-Fatigue Failure*, Journal of "
    "Pressure Vessel Technology (1997); V. Bína and O. Bielak, *Probabilistic Model of Creep and "
    "Fatigue Interaction*. Both give their results only as plots, so **no value here is "
    "published**. Harlow and Delph's creep lives are plotted too: ours are rough estimates from "
    "the same tests.",
)
TWO_LIVES = {
    0.0: "8.166450e-7 9.486886e-5 1.890816e-3 6.472290e-2",
    -0.5: "3.857963e-7 4.041186e-5 7.865811e-4 3.460735e-2",
    0.5: "2.578131e-6 2.727199e-4 4.445280e-3 9.270688e-2",
}


def correlated(name, between, rho):
    return shipped(name, correlations=[{"between": between, "rho": rho, "space": "normal"}])


def sampled(figures, samples):
    errors = [4 * math.sqrt(float(pf) / samples) for pf in figures.split()]
    return recomputed(figures, by_column(errors, "4 standard errors"))


@SOURCE.table("Two lives", ["100 h", "150 h", "200 h", "300 h"])
def two_lives():
    """`cases/two_lives.yaml`, with a correlation r between the log lives. The bounds of
    `integration` must also hold the recomputed value."""
    for rho, figures in TWO_LIVES.items():
        rows = probabilities(correlated("two_lives", ["T1", "N1"], rho), "integration")
        exact = recomputed(figures, relative(1e-5))
        yield Row(f"`integration`, r = {rho:g}", bounded(rows, exact, 1e-5), exact)
    rows = probabilities(shipped("two_lives"), "monte_carlo", samples=10**8, seed=1)
    yield Row("`monte_carlo`, 1e8 samples", column(rows, "pf"), sampled(TWO_LIVES[0.0], 1e8))


@SOURCE.table("Two lives by FORM and SORM", ["100 h", "150 h", "200 h"])
def approximations():
    case = shipped("two_lives", at=["100 h", "150 h", "200 h"])
    beta = column(probabilities(case, "form"), "beta")
    yield Row("β", beta, recomputed("4.804392 3.751798 2.929121", within(1e-6)))
    for formula, figures in {
        "breitung": "8.13839e-7 9.41133e-5 1.86128e-3",
        "tvedt": "8.15346e-7 9.45094e-5 1.87687e-3",
        "paraboloid": "8.15345e-7 9.45078e-5 1.87669e-3",
    }.items():
        tables = analyse(case, "sorm", formula=formula)["tables"]
        yield Row(f"`{formula}`", ok(tables["probability"]), recomputed(figures, relative(1e-5)))
    bends = [row["least_curvature"] for row in tables["design_points"] if row["design_point"] == 1]
    yield Row("Curvature", bends, recomputed("-0.018851 -0.034638 -0.056733", within(2e-6)))


@SOURCE.table("The life at a given probability", ["1e-6", "1e-3"])
def lives():
    rows = analyse(shipped("two_lives"), "integration", life_at=[1e-6, 1e-3])["tables"]["life"]
    assert all(row["lower"] < row["life"] < row["upper"] < 1.0001 * row["life"] for row in rows)
    yield Row("Two lives, h", ok(rows, "life"), recomputed("101.6397 187.5935", relative(1e-6)))


@SOURCE.table(
    "A design point on the envelope's corner",
    ["300 h, 200 000 cycles", "100 h, 160 000 cycles", "150 h, 240 000 cycles"],
)
def corner():
    """The two lives again; in the last two columns both have a `log_std` of 0.4. `sorm` must be
    within a factor of 1.6, and give a `warning` unless it is within 10%."""
    cases = [
        lives_case(
            [lognormal(7.445 - math.log(hours), stds[0], "h")],
            [lognormal(14.84 - math.log(cycles), stds[1])],
        )
        for stds, hours, cycles in [
            ((0.21, 0.47), 300, 200_000),
            ((0.4, 0.4), 100, 160_000),
            ((0.4, 0.4), 150, 240_000),
        ]
    ]
    exact, form, sorm = (
        [probabilities(case, method)[0] for case in cases]
        for method in ("integration", "form", "sorm")
    )
    truths = recomputed("2.717036e-5 1.165278e-9 2.707698e-6", relative(1e-5))
    yield Row("`integration`", bounded(exact, truths, 1e-5), truths)
    yield Row("β", column(form, "beta"), recomputed("3.97511 5.81419 4.38068", within(1e-5)))
    for row, truth in zip(sorm, truths.values, strict=True):
        assert 1 / 1.6 < row["pf"] / truth < 1.6
        assert row["status"] == "warning" or row["pf"] == close(truth, 0.1)


@SOURCE.table("Six lives", ["20 h", "30 h", "40 h", "60 h", "120 h"], slow=True)
def six_lives():
    """`cases/six_lives.yaml`. The recomputed values are good to 0.05%."""
    case, figures = shipped("six_lives"), "3.7469e-11 6.7543e-9 2.6012e-7 4.6339e-5 4.9403e-2"
    exact = recomputed(figures, relative(2e-3))
    rows = probabilities(case, "integration")
    yield Row("`integration`", bounded(rows, exact, 2e-3, slack=5e-4), exact)
    tables = analyse(case, "sorm")["tables"]
    assert sum(row["at"] == 60 for row in tables["design_points"]) > 1
    yield Row("`sorm`", ok(tables["probability"]), recomputed(figures, relative(0.1)))
    rows = probabilities(case, "monte_carlo", samples=2 * 10**7, seed=1)
    assert all(r["lower"] <= p <= r["upper"] for r, p in zip(rows, exact.values, strict=True))
    yield Row("`monte_carlo`, 2e7 samples", column(rows, "pf"), sampled(figures, 2e7))


@SOURCE.table("One random factor on each law", ["1 yr", "2 yr", "4 yr"])
def header():
    """`cases/header.yaml`, by `integration`. Its constants are illustrative."""
    for rho, figures in {
        -0.5: "3.92949e-11 2.19055e-7 2.95122e-4",
        0.0: "8.53460e-11 8.95002e-7 2.34901e-3",
        0.5: "2.23228e-9 1.76845e-5 9.02510e-3",
    }.items():
        case = correlated("header", ["creep_scatter", "fatigue_scatter"], rho)
        case["loading"]["part_period"] = "prorate"
        found = ok(probabilities(case, "integration"))
        yield Row(f"r = {rho:g}", found, recomputed(figures, relative(1e-5)))


@SOURCE.table("The header's median lives and damages")
def header_medians():
    case = shipped("header")
    found = outputs(case, inputs="median")
    damages = {"creep_damage": "0.0760167", "fatigue_damage": "0.0528274", "damage": "0.199281"}
    for name, figure in damages.items():
        yield Row(f"`{name}` at 2 yr", found[name, 2], recomputed(figure, relative(3e-6)))
    del case["at"]
    lives = ["1211152", "45689.2", "11284.5", "377683"]
    for number, (block, life) in enumerate(zip(case["loading"]["blocks"], lives, strict=True), 1):
        endless = {key: value for key, value in block.items() if key not in ("duration", "count")}
        found = outputs(case | {"loading": {"blocks": [endless]}}, inputs="median")["life", None]
        label = f"Life under block {number}, {'h' if block['type'] == 'hold' else 'cycles'}"
        yield Row(label, found, recomputed(life, relative(5e-6)))


@SOURCE.table("A recorded day, repeated for two years")
def recorded_day():
    """`cases/header_history.yaml`. The record is synthetic."""
    case = shipped("header_history")
    case["loading"]["history"]["file"] = str(CASES / "header_day.csv")
    found = outputs(case, inputs="median")
    for name, figure in {"creep_damage": "0.0799787", "fatigue_damage": "0.0697534"}.items():
        yield Row(f"Median `{name}`", found[name, 2], recomputed(figure, relative(1e-6)))
    pf = ok(probabilities(case, "integration"))[1]
    yield Row("`pf`", pf, recomputed("4.60668e-6", relative(3e-6)))
