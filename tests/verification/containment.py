"""Bhattacharya and Ellingwood (1998), chapter 6."""

from functools import cache

from support.helpers import analyse, outputs, probabilities, shipped
from verification.comparison import (
    DIGIT,
    Row,
    Source,
    bounded,
    ok,
    published,
    recomputed,
    relative,
    stated,
    within,
)

SOURCE = Source(
    "A corroding containment",
    "The same report, chapter 6. The cases are `cases/containment.yaml` and "
    "`cases/containment_creep.yaml`, by `integration`. μ is the mean life of the ageing equipment "
    "in years, and α its Weibull shape, which is 2 unless stated.",
)
AGES = [10, 20, 30, 40, 50, 60]
CURVES = {
    key: recomputed(figures, relative(0.0051))
    for key, figures in {
        ("severe", None): "1.6798e-10 1.1753e-9 2.0308e-6 3.5313e-5",
        ("moderate", None): "1.6116e-10 4.0112e-10 4.9334e-9 2.8601e-7",
        (None, None): "1.5809e-10 3.1618e-10 6.3236e-10 9.4853e-10",
        ("severe", 300): "3.2115e-10 4.3864e-9 1.4812e-5 3.5370e-4",
        ("moderate", 300): "3.0382e-10 1.1924e-9 3.4026e-8 2.9852e-6",
        (None, 300): "2.9605e-10 8.6801e-10 2.8397e-9 5.9150e-9",
    }.items()
}


def shell(corrosion="severe", mean_life=None, shape=2, rate=1e-4, **changes):
    case = shipped("containment")
    case["corrosion"]["rate"]["mean"] = {"severe": 0.6, "moderate": 0.23}.get(corrosion, 1)
    case["corrosion"] = case["corrosion"] | changes if corrosion else {"type": "none"}
    case["events"] |= {
        "rate": f"{rate} / yr",
        "ageing": {"mean_life": f"{mean_life} yr", "shape": shape},
    }
    if mean_life is None:
        del case["events"]["ageing"]
    return case


def pressure(case, method="integration", **options):
    return probabilities(case, method, limit_states=["pressure"], **options)


def counts(case, ages):
    tables = analyse(case, "integration", at=[f"{age} yr" for age in ages])["tables"]
    return {(row["at"], row["events"]): row["probability"] for row in tables["event_counts"]}


@SOURCE.table("Table 6.3: equipment that fails by 60 years, in per cent", ["α = 1.5", "2", "3"])
def ageing():
    for mean_life, printed, figures in [
        (120, "26.2 17.8 8.5", "26.159 17.828 8.516"),
        (300, "7.4 3.1 0.6", "7.385 3.093 0.568"),
        (600, "2.7 0.8 0.07", "2.676 0.782 0.071"),
    ]:
        spared = [counts(shell(None, mean_life, shape, 0), [60])[60, 0] for shape in (1.5, 2, 3)]
        references = published(printed, DIGIT), recomputed(figures, within(0.001))
        yield Row(f"μ = {mean_life}", [100 * (1 - chance) for chance in spared], *references)


@SOURCE.table("Table 6.4: the probability of n events", [f"{age} yr" for age in AGES])
def events():
    """The report gives no inputs. A steady rate of 1e-4 a year and μ = 600 reproduce it."""
    found = counts(shell(None, 600), AGES)
    for n, printed in {
        1: "1.2167e-3 2.8644e-3 4.9389e-3 7.4348e-3 1.0345e-2 1.3663e-2",
        2: "7.4106e-7 4.1143e-6 1.2257e-5 2.7846e-5 5.4076e-5 9.4646e-5",
        3: "3.0091e-10 3.9396e-9 2.0279e-8 6.9527e-8 1.8844e-7 4.3707e-7",
    }.items():
        yield Row(f"n = {n}", [found[age, n] for age in AGES], published(printed, relative(1e-4)))


@SOURCE.table("Table 6.4: creep failure given n events", [f"{age} yr" for age in AGES], slow=True)
def creep():
    """The published values [do not hold](#misprints-and-what-cannot-be-reproduced)."""
    options = {"at": [f"{age} yr" for age in AGES], "limit_states": ["creep"]}
    tables = analyse(shipped("containment_creep"), "integration", **options)["tables"]
    for n, printed, figures in [
        (
            1,
            "(4.92e-9) (4.92e-9) (1.15e-6) (1.19e-6) (1.23e-6) (1.48e-5)",
            "5.838e-7 6.521e-7 4.322e-6 1.324e-4 8.891e-4 2.938e-3",
        ),
        (
            2,
            "(8.41e-7) (8.41e-7) (1.07e-6) (1.13e-6) (1.20e-6) (2.83e-5)",
            "1.168e-6 1.304e-6 8.153e-6 2.375e-4 1.542e-3 4.944e-3",
        ),
        (
            3,
            "(3.06e-6) (3.16e-6) (6.07e-6) (6.26e-6) (1.84e-5) (4.46e-5)",
            "1.752e-6 1.956e-6 1.158e-5 3.226e-4 2.035e-3 6.377e-3",
        ),
    ]:
        found = [row["pf"] for row in tables["given_events"] if row["events"] == n]
        yield Row(f"n = {n}", found, published(printed), recomputed(figures, relative(0.02)))
    bounded(tables["probability"][-1:], recomputed(total := "4.061e-5", None), 0.02)
    found = [None] * 5 + [tables["probability"][-1]["pf"]]
    yield Row("Any number", found, recomputed(f"- - - - - {total}", relative(0.02)))


@SOURCE.table("Failure under pressure", ["10 yr", "20 yr", "40 yr", "60 yr"], slow=True)
def curves():
    """The report gives these only as plots. The bounds must also hold the recomputed value."""
    for (corrosion, mean_life), truths in CURVES.items():
        rows = pressure(shell(corrosion, mean_life))
        label = f"{(corrosion or 'no').title()} corrosion, μ = {mean_life or '∞'}"
        yield Row(label, bounded(rows, truths, 0.005, slack=5e-5), truths)


@cache
def chance(age=60, fixed_rate=None, **changes):
    case = shell(**changes)
    if fixed_rate:
        case["corrosion"]["rate"] = fixed_rate
    return pressure(case, at=[f"{age} yr"], tolerance=0.003)[0]["pf"]


@SOURCE.table("Section 6.2.2: ratios of probabilities", slow=True)
def ratios():
    """At 60 years, with severe corrosion and no ageing, unless stated."""
    none, mean, zero = {"corrosion": None}, {"initiation": "10 yr"}, {"initiation": "0 yr"}
    for label, age, top, bottom, words, figure in [
        ("Severe over no corrosion", 60, {}, none, "over 4 orders", "3.72e4"),
        ("Moderate over none", 60, {"corrosion": "moderate"}, none, "over 2 orders", "302"),
        ("Random over fixed rate", 60, {}, {"fixed_rate": 0.6}, "about 2", "1.73"),
        ("The same at 30 years", 30, {}, {"fixed_rate": 0.6}, None, "7.2"),
        ("Random over fixed exponent", 60, {}, {"exponent": 0.7}, "up to 2 orders", "230"),
        ("Fixed over random initiation", 60, mean, {}, "little change", "0.973"),
        ("The same at 20 years", 20, mean, {}, None, "0.62"),
        ("No over random initiation time", 60, zero, {}, "up to 1 order", "2.26"),
        ("The same at 40 years", 40, zero, {}, None, "5.2"),
        ("The same at 20 years", 20, zero, {}, None, "61"),
        ("μ = 300 over no ageing", 60, {"mean_life": 300}, {}, "1 order", "10.0"),
        ("μ = 120", 60, {"mean_life": 120}, {}, "2 orders", "55.6"),
        ("μ = 600, α = 1.5", 60, {"mean_life": 600, "shape": 1.5}, {}, "negligible", "7.27"),
        ("μ = 600", 60, {"mean_life": 600}, {}, "negligible", "3.26"),
        ("μ = 600, α = 3", 60, {"mean_life": 600, "shape": 3}, {}, "negligible", "1.27"),
        ("0.002 over 1e-4 events a year", 60, {"rate": 0.002}, {}, "about 20", "19.7"),
    ]:
        references = [stated(words)] * bool(words) + [recomputed(figure, relative(0.01))]
        yield Row(label, chance(age, **top) / chance(age, **bottom), *references)


@SOURCE.table("The wall at 60 years", ["Severe", "Moderate"])
def wall():
    cases = [shell("severe"), shell("moderate")]
    lost = [34.9 - outputs(case)["thickness", 60] for case in cases]
    references = published("9 3.6", DIGIT), recomputed("9.277 3.556", within(0.001))
    yield Row("Loss at the mean inputs, mm", lost, *references)
    rows = [probabilities(case, "integration", limit_states=["perforation"])[-1] for case in cases]
    yield Row("Perforation", ok(rows), recomputed("1.406e-2 9.68e-5", relative(0.005)))
