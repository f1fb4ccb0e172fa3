"""A corrosion pit in a pipe."""

import numpy as np

from support.helpers import analyse, lognormal, outputs, probabilities
from support.pit_oracle import PITS, YEAR, due, one_pit, pipeline, stepped
from verification.comparison import (
    DIGIT,
    Row,
    Source,
    bounded,
    computed,
    ok,
    published,
    recomputed,
    relative,
)

SOURCE = Source(
    "Metal loss in a pipe",
    "No standard was opened for [`metal_loss`](explanations/models/metal_loss.md), and **it claims "
    "conformity to none**. These tables check its arithmetic. No value here is a burst test, so "
    "they do not show how far a formula lies from a real pipe: `model_error` must carry that.\n\n"
    "| Solution | Rests on | Accuracy |\n|---|---|---|\n"
    "| Modified B31G | **One source**, the open R package pipenostics. Its flow stress is 1.1 "
    "times the yield strength; our default, which adds 69 MPa, is not from it | Three test values "
    "of pipenostics, on both branches of the bulging factor, to their last digit |\n"
    "| DNV-RP-F101 | pipenostics, and a second open transcription. That one gives the capacity "
    "equation, which is 1.05 times ours | Both test values of pipenostics, to their last digit |\n"
    "| Leak, large leak and rupture | **No source that was opened.** The criteria are recalled "
    "from Zhang and Zhou (IPC2012-90482) | The arithmetic is checked, but against no published "
    "value |",
)


def pressures(burst, diameter, wall, depth, length, **strengths):
    sizes = {"outer_diameter": diameter, "thickness": wall, "depth": depth, "length": length}
    case = {
        "format": 1,
        "model": "metal_loss",
        "geometry": {key: f"{size} mm" for key, size in sizes.items()},
        "material": {key: f"{strength} MPa" for key, strength in strengths.items()},
        "procedure": {"burst": burst},
        "loading": {"pressure": "1 MPa"},
        "at": ["0 h"],
    }
    return {name: value for (name, _), value in outputs(case).items()}


@SOURCE.table("Burst pressures")
def burst_pressures():
    """In MPa. The large pipe has D = 812.8, t = 19.1, a depth of 13.4 and L = 203.2 mm, with
    σf = 483 and σu = 530.9 MPa. The small one has 219, 14.5, 9 and 200 mm, with σu = 455.1 MPa."""
    large = (812.8, 19.1, 13.4, 203.2)
    found = pressures("dnv_rp_f101", *large, ultimate_strength=530.9)
    yield Row("DNV-RP-F101, large pipe", found["burst_pressure"], published("15.8663", DIGIT))
    found = pressures("dnv_rp_f101", 219, 14.5, 9, 200, ultimate_strength=455.1)
    yield Row("DNV-RP-F101, small pipe", found["burst_pressure"], published("34.0118", DIGIT))
    found = pressures("modified_b31g", *large, flow_stress=483)
    yield Row("Modified B31G, large pipe", found["burst_pressure"], recomputed("14.47", DIGIT))
    yield Row("Rupture, large pipe", found["rupture_pressure"], recomputed("13.96", DIGIT))


@SOURCE.table("Burst pressures in psi", ["Z = 4.3", "Z = 20", "Z = 87"])
def in_inches():
    """The first three examples of pipenostics, with a flow stress of 1.1 times the yield
    strength."""
    inch, psi, found = 25.4, 6894.757293168e-6, []
    for *sizes, proof in (
        (30, 0.438, 0.1, 7.5, 52_000),
        (20, 0.25, 0.18, 10, 35_000),
        (24, 0.432, 0.13, 30, 52_000),
    ):
        own = pressures("modified_b31g", *(inch * n for n in sizes), flow_stress=1.1 * proof * psi)
        found.append(own["burst_pressure"] / psi)
    yield Row("Modified B31G", found, published("1498.8988 452.7847 1599.8124", DIGIT))


@SOURCE.table("Three pits of a pipeline", ["P1", "P2", "P3", "Any"])
def three_pits():
    """`cases/pipeline_pits.yaml`, which is synthetic, by `auto` against quadrature. P1 leaks, and
    the others burst."""
    names = ["P1", "P2", "P3", "failure"]
    rows = probabilities(pipeline(), "auto", seed=1, limit_states=names)
    for years, figures in (
        (3, "3.37468e-4 2.35373e-2 1.15530e-6 2.38680e-2"),
        (8, "9.25396e-2 0.398383 7.81616e-3 0.458323"),
    ):
        reference = recomputed(figures, relative(0.01))
        found = bounded([row for row in rows if row["at"] == years], reference, 0.01)
        yield Row(f"pf at {years} years", found, reference)


@SOURCE.table("When those pits are due", ["P1", "P2", "P3"], slow=True)
def when_due():
    """The age in years at which each reaches a probability of 1e-3: on its own, and where the
    list has each pit five times, so that all are searched together."""
    reference = computed([due(pit, 1e-3) / YEAR for pit in PITS], relative(0.005), ".4f")
    for label, copies in (("On its own", 1), ("Together", 5)):
        entries = [
            {
                "name": f"{name}-{k}",
                "set": {"reported_depth": f"{d} mm", "reported_length": f"{n} mm"},
            }
            for k in range(copies)
            for name, d, n in PITS
        ]
        case = pipeline(at=["3 yr"])
        case["locations"] = {"scatter": "independent", "list": entries}
        names = [entry["name"] for entry in entries]
        rows = analyse(case, "auto", life_at=[1e-3], limit_states=names)["tables"]["life"]
        yield Row(label, [life / YEAR for life in ok(rows[:3], "life")], reference)


@SOURCE.table("A pit that lengthens", ["leak", "large_leak", "rupture"], slow=True)
def lengthening():
    """P1 with a length of 50 mm that grows at a median of 5 mm a year, with a logarithmic scatter
    of 0.6. The reference follows 400 000 pits for 12 years in 400 steps, and has a standard error
    of up to 0.6%."""
    z = np.random.default_rng(1).standard_normal((3, 400_000))
    rates = 0.15 * np.exp(0.4 * z[1]), 5 * np.exp(0.6 * z[2])
    ending, names = stepped(4.2 + 0.4 * z[0], 50, *rates, 8, 12), ["leak", "large_leak", "rupture"]
    corrosion = {"depth_rate": "rate", "length_rate": lognormal(np.log(5), 0.6, "mm/yr")}
    case = one_pit(("P1", 4.2, 50), corrosion=corrosion, at=["12 yr"])
    rows = probabilities(case, "auto", tolerance=0.003, limit_states=names)
    reference = computed([np.mean(ending == name) for name in names], relative(0.025), ".4f")
    yield Row("pf", ok(rows), reference)
