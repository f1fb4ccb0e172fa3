"""Vojdani et al. (2018), tables 4 to 6."""

from functools import cache

from support.helpers import analyse, close, column, load, outputs, probabilities, shipped
from verification.comparison import Row, Source, published, recomputed, relative, within

SOURCE = Source(
    "A surface crack in a plate",
    "A. Vojdani, G. H. Farrahi, A. Mehmanparast and B. Wang, *Probabilistic assessment of "
    "creep-fatigue crack propagation in austenitic stainless steel cracked plates*, Engineering "
    "Fracture Mechanics (2018), doi:10.1016/j.engfracmech.2018.07.022. The case is "
    "`cases/plate_crack.yaml`. The published numbers need `finite_width_correction` and "
    '`double_before_redistribution` off; "defaults" has both on. a1 to a4 are depths and c1 to c4 '
    "half-lengths, in mm. The rupture life is in hours.",
)
NINE = ["a1", "a2", "a3", "a4", "c1", "c2", "c3", "c4", "rupture"]
OUTPUTS = [f"cf{i}.{size}" for size in ("depth", "half_length") for i in range(1, 5)]
OUTPUTS.append("rupture_life")
MATCHED = shipped("plate_crack")
FULL = shipped("plate_crack", procedure={"closure": "r5"})
SAMPLED = published("45.77 52.54 48.12 51.10 43.66 45.39 43.30 41.67 18.82", within(0.7))


@cache
def sampled():
    return analyse(MATCHED, "monte_carlo", samples=150_000, seed=1)["tables"]


@cache
def sampled_in_full():
    result = analyse(FULL, "monte_carlo", samples=100_000, seed=1)
    assert any("the crack has broken through" in note for note in result["notes"])
    return result["tables"]


def per_cent(rows, names=NINE):
    found = {row["limit_state"]: 100 * row["pf"] for row in rows}
    return [found[name] for name in names]


def solved(case, method, **options):
    return per_cent(probabilities(case, method, limit_states=NINE, **options))


@SOURCE.table("Table 4: sizes and rupture life", NINE, slow=True)
def sizes():
    printed = "8.91 11.02 13.31 14.23 44.38 46.96 51.68 54.63 23658.8"
    for label, case, tolerance, figures in [
        (
            "Deterministic",
            MATCHED,
            0.002,
            "8.9138 11.0129 13.3054 14.2184 44.3785 46.9513 51.6549 54.5912 23682.9",
        ),
        (
            "Deterministic, defaults",
            FULL,
            0.025,
            "8.9732 11.1418 13.5233 14.4801 44.4276 47.1515 52.2637 55.5415 23122.6",
        ),
    ]:
        found = outputs(case)
        references = published(printed, relative(tolerance)), recomputed(figures, relative(2e-4))
        yield Row(label, [found[name, None] for name in OUTPUTS], *references)
    found = {row["output"]: row for row in sampled()["statistics"]}
    means, stds = (column([found[name] for name in OUTPUTS], key) for key in ("mean", "std"))
    yield Row(
        "Mean",
        means,
        published("8.73 10.62 12.68 13.52 44.30 46.82 51.32 54.12 -", relative(0.005)),
        published("- - - - - - - - 27814.9", relative(0.01)),
    )
    figures = "1.698 1.960 2.224 2.293 12.59 13.17 14.61 15.60 17480"
    yield Row("Standard deviation", stds, published(figures, relative(0.02)))


@SOURCE.table("Table 5: probabilities in per cent", NINE, slow=True)
def chances():
    """The paper's "histogram sampling" has 450 000 samples. cfcli draws 150 000, and 100 000 with
    the defaults. Its "probability sampling" stops at a coefficient of variation of 2%, so three
    times that is allowed."""
    coarse = published("45.09 52.23 47.64 50.16 42.64 44.71 42.78 41.25 18.67", relative(0.06))
    yield Row("Histogram sampling", per_cent(sampled()["probability"]), SAMPLED)
    yield Row("Probability sampling", per_cent(sampled()["probability"]), coarse)
    yield Row(
        "Sampling, defaults",
        per_cent(sampled_in_full()["probability"]),
        recomputed("47.68 55.36 51.85 55.19 43.84 46.07 44.93 44.01 20.99", within(0.7)),
    )
    yield Row(
        "FORM",
        per_cent(form()["probability"]),
        published("44.35 49.54 44.53 47.53 43.42 44.18 40.68 38.53 15.69", within(0.3)),
        recomputed("44.37 49.49 44.39 47.34 43.42 44.17 40.63 38.43 15.63", within(0.05)),
    )
    yield Row(
        "FOSM",
        solved(MATCHED, "fosm"),
        published("53.67 62.00 60.13 62.93 49.53 51.55 50.28 49.14 24.73", within(0.3)),
        recomputed("53.67 61.95 60.01 62.78 49.53 51.53 50.22 49.03 24.67", within(0.05)),
    )


@SOURCE.table("Table 5: the other methods", NINE, slow=True)
def other_chances():
    """The second published line of each is the histogram sampling above."""
    yield Row(
        "Importance sampling",
        solved(MATCHED, "importance_sampling", target_cov=0.003, seed=1),
        published("44.82 52.33 47.69 50.96 43.10 45.25 43.25 41.47 18.85", relative(0.06)),
        SAMPLED,
    )
    yield Row(
        "MFORM",
        solved(MATCHED, "sorm", formula="mform"),
        published("(45.69) (60.08) (49.24) (55.34) (43.50) (44.70) (42.36) (36.92) (17.79)"),
        published(" ".join(SAMPLED.figures), relative(0.1)),
    )
    yield Row(
        "FORM, defaults",
        solved(FULL, "form"),
        recomputed("45.78 51.82 47.80 51.13 43.58 44.71 42.07 40.56 17.11", within(0.05)),
    )


@cache
def form():
    return analyse(MATCHED, "form", limit_states=NINE)["tables"]


GAMMA = {
    "Fd": "0.15 0.24 0.32 0.32 0.01 0.04 0.10 0.12 0.10",
    "A": "0.10 0.17 0.22 0.23 0.01 0.03 0.07 0.09 0.07",
    "Cf": "0.07 0.27 0.38 0.42 0.01 0.06 0.17 0.23 0.18",
    "a0": "0.98 0.89 0.76 0.73 0.72 0.74 0.75 0.75 0.52",
    "geometry.half_length_ratio": "0.05 0.15 0.24 0.27 0.70 0.66 0.61 0.58 0.41",
    "geometry.arm": "0.02 0.05 0.07 0.08 0.00 0.01 0.03 0.04 0.14",
    "geometry.thickness": "-0.06 -0.15 -0.19 -0.20 -0.01 -0.04 -0.09 -0.13 -0.46",
    "geometry.width": "-0.04 -0.09 -0.12 -0.13 0.00 -0.02 -0.05 -0.06 -0.29",
    "Lf": "0.00 0.01 0.02 0.02 0.00 0.00 0.01 0.01 0.01",
    "Lcf": "0.02 0.04 0.05 0.05 0.00 0.01 0.02 0.03 0.13",
    "Rf": "0.00 0.00 -0.01 -0.01 0.00 0.00 0.00 0.00 0.00",
    "Rcf": "0.00 -0.01 -0.01 -0.01 0.00 0.00 0.00 -0.01 0.00",
    "dwell": "0.00 0.01 0.01 0.01 0.00 0.00 0.00 0.00 0.00",
    "loading.temperature": "0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.00 0.43",
}


@SOURCE.table("Table 6: the importance γ of each input", NINE, slow=True)
def importance():
    rows = [row for row in form()["importance"] if row["design_point"] == 1]
    gamma = {(row["limit_state"], row["variable"]): row["gamma"] for row in rows}
    for variable, figures in GAMMA.items():
        found = [gamma.get((name, variable), 0.0) for name in NINE]
        yield Row(f"`{variable.rpartition('.')[2]}`", found, published(figures, within(0.01)))


@SOURCE.table("Histories that leave the valid range, in per cent", slow=True)
def shares():
    tables = sampled()
    found = {r["circumstance"]: 100 * r["share"] for r in tables["shares"] if not r["after"]}
    (through,) = per_cent(tables["probability"], ["breakthrough"])
    (left_out,) = (row["left_out"] for row in tables["statistics"] if row["output"] == "cf4.depth")
    assert [through, 100 * left_out] == close([found["broke through"]] * 2, 1e-12)
    yield Row("Broke through", through, recomputed("0.30", within(0.05)))
    yield Row("a/t > 0.8", found["a/t > 0.8"], recomputed("1.07", within(0.1)))
    yield Row("2c/w > 0.5", found["2c/w > 0.5"], recomputed("3.5", within(0.2)))
    through = per_cent(sampled_in_full()["probability"], ["breakthrough"])
    yield Row("Broke through, defaults", through, recomputed("1.08", within(0.12)))


@SOURCE.table("Stress intensity and reference stress")
def spot_checks():
    """At the start of the benchmark with the defaults; and for a crack 6 mm deep and 8 mm long in a
    plate of 10 by 100 mm. K is in MPa√m, stress in MPa."""
    found, tolerance = outputs(FULL | {"at": ["0 h"]}), relative(2e-4)
    start = {"k_deepest": "17.134", "k_surface": "11.687", "reference_stress": "105.187"}
    for name, figure in start.items():
        yield Row(f"Start, `{name}`", found[name, 0], recomputed(figure, tolerance))
    problem = load(FULL).problem
    part, x = problem.model.routine.part, problem.space.means
    time = float(part.under(0, x, part.geometry.initial(x)).redistribution_time())
    yield Row("Redistribution time, h", time, recomputed("8.482", tolerance))
    plate = {"thickness": "10 mm", "width": "100 mm", "depth": "6 mm", "half_length": "4 mm"}
    case = shipped("edge_crack", geometry={"type": "plate_surface_crack"} | plate, at=[0])
    case["procedure"] = {"closure": "none"}
    for key, figures in {"membrane": ["7.2175", "10.466"], "bending": ["0.5500", "8.0359"]}.items():
        case["loading"]["blocks"] = [{"type": "cycles", key: "100 MPa", "ratio": -1}]
        found = outputs(case)
        for name, figure in zip(["k_deepest", "k_surface"], figures, strict=True):
            yield Row(f"100 MPa {key}, `{name}`", found[name, 0], recomputed(figure, tolerance))
