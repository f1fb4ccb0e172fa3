"""Inspections, maintenance and plans, against closed forms and quadrature."""

import numpy as np
from scipy import integrate, optimize, stats

from support.helpers import analyse, normal, shipped
from support.inspection_oracle import (
    MEASURED_CRACK,
    MISSED_CRACK,
    NEW_CRACK,
    wall_pf,
    wall_posterior,
)
from verification.comparison import Row, Source, computed, ok, relative

SOURCE = Source(
    "Inspections and maintenance",
    "These cases are synthetic. Their references are worked out in each run, from closed forms and "
    "quadrature, by `tests/support/inspection_oracle.py` and `tests/verification/inspections.py`. "
    "cfcli aims at a 95% interval of ±1% on a probability, so 2% is about four standard errors.",
)
SAMPLED, AGE = relative(0.02), relative(0.003)


def tables(case, **options):
    return analyse(case, "auto", seed=1, **options)["tables"]


def surveyed(bias_std=0.0):
    """The tables of the thinning wall, and its exact posterior."""
    case = shipped("thinning_surveys")
    if bias_std:
        case["variables"]["offset"] = normal("0 mm", f"{bias_std} mm")
        case["inspections"] = [entry | {"bias": "offset"} for entry in case["inspections"]]
    return tables(case), wall_posterior([5, 10, 15], np.array([9.3, 8.4, 7.7]), 0.2, bias_std)


@SOURCE.table("A wall after three surveys", ["22 yr", "25 yr", "30 yr"], slow=True)
def wall():
    """The probability of failure in `cases/thinning_surveys.yaml`. The wall is linear in two
    normal inputs, so its posterior is normal too."""
    for label, bias_std in {
        "As shipped": 0.0,
        "One bias of std 0.15 mm in all three": 0.15,
    }.items():
        found, posterior = surveyed(bias_std)
        truths = [wall_pf(posterior, age, 15) for age in (22, 25, 30)]
        yield Row(label, ok(found["probability"]), computed(truths, SAMPLED))


@SOURCE.table("The wall's updated rate of loss", ["Mean", "Standard deviation"], slow=True)
def rate():
    found, (mean, covariance) = surveyed()
    (row,) = (row for row in found["updated_inputs"] if row["variable"] == "rate")
    truths = computed([mean[1], covariance[1, 1] ** 0.5], relative(0.01), ".5f")
    yield Row("mm/yr", [row["mean"], row["std"]], truths)


def life(crack, target):
    return optimize.brentq(lambda age: crack.given(by=age) - target, crack.since + 0.1, 25)


@SOURCE.table("A crack that was missed, found and measured", slow=True)
def crack():
    """`cases/inspected_crack.yaml`. The depth has a closed form, so each probability is an
    integral over the initial depth and the life."""
    for label, entries, oracle in [
        ("No inspection", 0, NEW_CRACK),
        ("Nothing found at 8 yr", 1, MISSED_CRACK),
        ("All three inspections", 3, MEASURED_CRACK),
    ]:
        case = shipped("inspected_crack")
        if seen := case.pop("inspections")[:entries]:
            case["inspections"] = seen
        found = tables(case, limit_states=["failure"], life_at=[1e-3])
        for age, pf in zip((16, 20, 25), ok(found["probability"]), strict=True):
            yield Row(f"{label}: pf at {age} yr", pf, computed([oracle.given(by=age)], SAMPLED))
        years = ok(found["life"], "life")[0] / 8766
        yield Row(f"{label}: life at 1e-3, yr", years, computed([life(oracle, 1e-3)], AGE, ".3f"))
    found = tables(shipped("inspected_crack", at=["14 yr", "20 yr"]), limit_states=["failure"])
    truth = computed([MEASURED_CRACK.given(lambda depth, life: depth(14))], relative(0.005), ".4f")
    yield Row("The same: mean depth at 14 yr, mm", ok(found["statistics"], "mean")[0], truth)


def maintained_crack(action):
    case = shipped("maintained_crack")
    case["maintenance"]["action"] = action
    return case


@SOURCE.table(
    "Planned inspections", ["pf at 16 yr", "pf at 25 yr", "Removals before 25 yr"], slow=True
)
def maintenance():
    """`cases/maintained_crack.yaml`. The reference sums the same integrals over the intervals
    between inspections, and over each chain of replacements."""
    for action in ("replace", "retire"):
        found = tables(maintained_crack(action), limit_states=["failure"])
        (early, _), (late, removals) = (
            MISSED_CRACK.maintained([12, 16, 20], age, replaces=action == "replace")
            for age in (16, 25)
        )
        ours = [*ok(found["probability"]), ok(found["maintenance"], "removals")[-1]]
        yield Row(f"`{action}`", ours, computed([early, late, removals], SAMPLED))


@SOURCE.table("The latest dates of inspection", ["First", "Second"], slow=True)
def dates():
    """The same case, with `pf_between: 1e-3` until 25 years."""
    options = {"seed": 1, "pf_between": 1e-3, "until": "25 yr"}
    rows = analyse(shipped("maintained_crack"), "inspection_plan", **options)["tables"]["plan"]
    yield Row("Age, yr", ok(rows, "at"), computed(MISSED_CRACK.plan(1e-3, 25), AGE, ".3f"))


def expected_cost(count):
    planned = [25 * (index + 1) / (count + 1) for index in range(count)]
    pf, removals = NEW_CRACK.maintained(planned, 25, replaces=False)
    inspected = sum(NEW_CRACK.in_service(planned[:j], age) for j, age in enumerate(planned))
    return inspected + 20 * removals + 2000 * pf


@SOURCE.table("The cost of 0 to 6 inspections", range(7), slow=True)
def costs():
    """The same crack with `retire` and no past inspection, until 25 years. An inspection costs 1,
    a repair 20 and a failure 2000. cfcli must also mark four inspections as the cheapest."""
    case = maintained_crack("retire")
    del case["inspections"]
    prices = {"inspection": 1, "repair": 20, "failure": 2000}
    found = analyse(case, "inspection_plan", seed=1, costs=prices, until="25 yr")["tables"]
    truths = [expected_cost(count) for count in range(7)]
    assert len(found["plan"]) == np.argmin(truths) == 4
    yield Row("Expected cost", ok(found["costs"][:7], "cost"), computed(truths, SAMPLED, ".3f"))


def outlet_pf(age, rho):
    """Given the normal z behind the inlet's life, that behind the outlet's is N(rho z, 1 − rho²).

    The median lives are 40 and 50 years. Both welds were intact at 12 years.
    """

    def failed_by(t):
        def density(z):
            outlet = stats.norm(rho * z, np.sqrt(1 - rho**2))
            return stats.norm.pdf(z) * outlet.cdf(np.log(t / 50) / 0.5)

        return integrate.quad(density, *np.log(12 / 40 / np.array([0.8, 0.5])) / 0.5)[0]

    return (failed_by(age) - failed_by(12)) / (failed_by(np.inf) - failed_by(12))


@SOURCE.table("A weld whose neighbour was inspected", ["15 yr", "20 yr"], slow=True)
def welds():
    """The limit state `outlet` of `cases/inspected_welds.yaml`. The reference is one integral, over
    the lives of the inlet that its replica allows."""
    for scatter, rho in {0.6: 0.6, "independent": 0.0}.items():
        case = shipped("inspected_welds")
        case["locations"]["scatter"] = scatter
        ours = ok(tables(case, limit_states=["outlet"])["probability"])
        truths = [outlet_pf(age, rho) for age in (15, 20)]
        yield Row(f"`scatter: {scatter}`", ours, computed(truths, SAMPLED))
