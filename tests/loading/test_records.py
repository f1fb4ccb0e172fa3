"""A record under damage_summation."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import (
    analyse,
    assert_bounded,
    assert_estimates,
    close,
    errors,
    load,
    lognormal,
    normal,
    outputs,
    probabilities,
)
from support.record_oracle import (
    DAY,
    bilinear,
    by_quad,
    by_rows,
    coffin_manson,
    cycles,
    filed,
    header,
    header_pf,
    larson_miller,
    noisy,
    only,
    written,
)

CREEP = ("time", "stress", "temperature")


def medians(case):
    return outputs(case, inputs="median")


def creep_of(record, age="24 h", **options):
    case = header(written(record, repeat=False, **options), "creep_life", at=[age])
    return next(value for (name, _), value in medians(case).items() if name == "creep_damage")


@pytest.mark.parametrize("seed", range(6))
def test_steep_ramps_and_steps_are_integrated(seed):
    rng = np.random.default_rng(seed)
    record = {
        "time": np.append(0, np.cumsum(rng.choice([0, 0.01, 3, 50], 11) + (np.arange(11) == 0))),
        "stress": rng.choice([0, 1], 12, p=[0.3, 0.7]) * rng.uniform(0, 200, 12),
        "temperature": rng.uniform(280, 920, 12),
    }
    for age in (0.37 * record["time"][-1], record["time"][-1]):
        expected = by_quad(larson_miller, record, age)
        assert creep_of(record, f"{float(age)!r} h") == close(expected, 1e-7)


def test_zero_stress_does_no_damage():
    record = only(DAY, *CREEP) | {"stress": [0] * 9}
    assert creep_of(record) == 0
    (row,) = probabilities(header(written(record, repeat=True), "creep_life", at=["1 yr"]), "auto")
    assert (row["pf"], row["status"]) == (0, "ok")


def test_creep_thresholds_cut_the_ramps():
    def rate(stress, heat):
        return larson_miller(stress, heat) * (stress >= 90) * (heat >= 880)

    below = {"stress": "90 MPa", "temperature": "880 K"}
    found = creep_of(only(DAY, *CREEP), ignore_creep_below=below)
    assert found == close(by_quad(rate, DAY), 1e-6)


def test_compression_is_a_choice():
    record = {"time": [0, 8, 16, 24], "stress": [100, -120, -120, 50], "temperature": [870] * 4}
    both = by_quad(lambda s, t: larson_miller(abs(s), t), record)
    tension = by_quad(lambda s, t: larson_miller(max(s, 0.0), t), record)
    assert creep_of(record, compression="as_tension") == close(both, 1e-7)
    assert creep_of(record, compression="ignore") == close(tension, 1e-7)
    unstated = analyse(header(written(record, repeat=True), "creep_life"), "deterministic")
    assert unstated["status"] == "warning"
    assert "counted as tension" in unstated["notes"][0]


def test_a_table_is_kinked_and_ends():
    levels = [(40, 3e6), (90, 2e5), (130, 900)]
    law = {"type": "table", "levels": [{"stress": f"{s} MPa", "life": f"{t} h"} for s, t in levels]}
    case = header(written(only(DAY, "time", "stress"), repeat=True), "creep_life", at=["24 h"])
    case["material"]["creep_life"] = law
    case["loading"]["history"]["ignore_creep_below"] = {"stress": "40 MPa"}

    def rate(stress, _):
        return np.exp(-np.interp(np.log(stress), *np.log(levels).T)) if stress >= 40 else 0.0

    assert medians(case)["creep_damage", 24] == close(by_quad(rate, DAY), 1e-6)
    law["levels"].pop()
    assert "is above 90 MPa" in errors(case)[0].headline


@pytest.mark.verify
def test_a_long_log_is_exact_at_every_age(tmp_path):
    record, rows = noisy(30_001), [7_000, 30_000]
    ages = [record["time"][row] for row in rows]
    case = header(filed(record, tmp_path, repeat=False), at=[f"{float(age)!r} h" for age in ages])
    found, creep, counted = medians(case), by_rows(larson_miller, record), cycles(record["strain"])
    damages = np.array([count / coffin_manson(size) for size, _, count, *_ in counted])
    for row, age in zip(rows, ages, strict=True):
        assert found["creep_damage", age] == close(creep[row], 1e-6)
        assert found["fatigue_damage", age] == close(damages @ [c[4] <= row for c in counted], 1e-9)


@pytest.mark.verify
@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("swing", [0, 130], ids=["in tension", "in compression too"])
def test_the_compiled_pass_through_a_long_record(tmp_path, repeat, swing):
    record = only(noisy(110_001), *CREEP)
    record["stress"] -= swing * (np.sin(record["time"] / 5) > 0.9)
    options = {"compression": "as_tension"} if swing else {}
    case = header(filed(record, tmp_path, repeat=repeat, **options), "creep_life")
    case["variables"] = {"a0": normal(34500, 400), "a1": normal(-6000, 200)}
    case["material"]["creep_life"] |= {"coefficients": ["a0", "a1"], "factor": 1}
    case["at"] = ["3000 h", "11000 h"]
    model = load(case).problem.model
    followed = model.neglected_effect.model if repeat else model
    for a0, a1, error in [(34500, -6000, 1e-6), (36000, -6900, 2e-5)]:
        x = {"a0": np.float64(a0), "a1": np.float64(a1)}
        exact = by_rows(lambda s, t, a=(a0, a1): larson_miller(np.abs(s), t, 20, *a), record)
        found = [each[0] for each in followed.damages(x, [3000.0, 11_000.0])]
        assert found == close([exact[30_000], exact[110_000]], error)
        assert next(model.damages(x, [11_000.0]))[0] == close(exact[110_000], error)


@pytest.mark.verify
def test_random_constants_need_only_a_few_conditions(tmp_path):
    record = only(noisy(20_001), *CREEP)
    case = header(filed(record, tmp_path, repeat=False), "creep_life")
    case["variables"] = {"a0": normal(34500, 400), "a1": normal(-6000, 200)}
    case["material"]["creep_life"] |= {"coefficients": ["a0", "a1"], "factor": 1}
    case["at"] = ["500 h", "2000 h"]
    model = load(case).problem.model
    assert model.sequences[0].each_pass.sources[0].reduced.weights.shape[1] < 100
    for a0, a1 in [(34500, -6000), (32500, -6000), (36000, -6900), (33500, -5300)]:
        exact = by_rows(lambda s, t, a0=a0, a1=a1: larson_miller(s, t, 20, a0, a1), record)
        found = model.damages({"a0": np.float64(a0), "a1": np.float64(a1)}, [500.0, 2000.0])
        assert [each[0] for each in found] == close([exact[5000], exact[20_000]], 2e-5)


def test_the_probability_with_a_random_constant_and_a_random_sensor():
    case = header(written(only(DAY, *CREEP), repeat=True), "creep_life", at=["8 yr"])
    case["material"]["creep_life"] |= {"factor": 1}
    for place, key, law, rate in [
        (
            case["material"]["creep_life"],
            "C",
            normal(20, 0.1),
            lambda z: lambda s, t: larson_miller(s, t, 20 + 0.1 * z),
        ),
        (
            case["loading"]["history"],
            "temperature_offset",
            normal("0 K", "4 K"),
            lambda z: lambda s, t: larson_miller(s, t + 4 * z),
        ),
    ]:
        before, place[key] = place.get(key), law
        beta = brentq(lambda z, rate=rate: by_quad(rate(z), DAY) * 8 * 8766 / 24 - 1, 0, 9)
        assert_bounded(probabilities(case, "integration", tolerance=1e-5)[0], norm.sf(beta), 1e-5)
        place[key] = before


@pytest.mark.verify
def test_a_life_within_a_record_that_runs_once():
    record = {role: np.tile(values[:-1], 40) for role, values in DAY.items()}
    record["time"] = 100 * (record["time"] + np.repeat(24 * np.arange(40), 8))
    case = header(written(only(record, *CREEP), repeat=False), "creep_life")
    case["material"]["creep_life"]["factor"]["median"] = 0.3

    def age_at(damage):
        return brentq(lambda age: by_quad(larson_miller, record, age) - damage, 0, 9e4)

    assert medians(case)["life", None] == close(age_at(0.3), 1e-5)
    life = age_at(0.3 * np.exp(0.5 * norm.ppf(0.01)))
    for method, options in [("integration", {}), ("monte_carlo", {"seed": 1, "samples": 2e5})]:
        (row,) = analyse(case, method, life_at=[0.01], **options)["tables"]["life"]
        assert row["status"] == "ok"
        assert row["life"] == close(life, 1e-4 if method == "integration" else 0.02)


def test_every_method_takes_a_record():
    case = header(written(DAY, repeat=True), at=["4 yr"])
    days = 4 * 8766 / 24
    fatigue = days * sum(1 / coffin_manson(size) for size in (0.15, 0.35, 0.6))
    truth = header_pf(days * by_quad(larson_miller, DAY), fatigue)
    for method in ("auto", "sorm", "importance_sampling", "monte_carlo"):
        (row,) = probabilities(case, method, **({} if method == "sorm" else {"seed": 1}))
        assert_estimates([row], [truth])


BASQUIN = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": 1e6, "m": 5}
CORRECTIONS = [
    (None, lambda a, m: a),
    ({"type": "goodman", "ultimate_strength": "500 MPa"}, lambda a, m: a / (1 - max(m, 0) / 500)),
    ({"type": "smith_watson_topper"}, lambda a, m: np.sqrt(max(a + m, 0) * a)),
]


@pytest.mark.parametrize(("correction", "amplitude"), CORRECTIONS)
@pytest.mark.verify_after(1)
def test_mean_stress_corrections(correction, amplitude, tmp_path):
    material = {"fatigue_life": BASQUIN} | ({"mean_stress": correction} if correction else {})
    record = {"stress": np.random.default_rng(3).normal(40, 80, 20_000)}
    counted = cycles(record["stress"], closed=True)
    damage = sum(n * (amplitude(size / 2, mean) / 100) ** 5 / 1e6 for size, mean, n, *_ in counted)
    case = header(filed(record, tmp_path, repeat=True), material=material, at=[1000])
    assert medians(case)["life", None] == close(sum(c[2] for c in counted) / damage, 1e-8)
    block = {"type": "cycles", "stress_range": "240 MPa"}
    block |= {"mean_stress": "150 MPa"} if correction else {}
    life = medians(case | {"loading": {"blocks": [block]}})["life", None]
    assert life == close(1e6 * (amplitude(120, 150) / 100) ** -5, 1e-10)


def test_smith_watson_topper_on_a_strain_life_law():
    def life(strain, highest):
        def miss(log):
            return (
                900**2 / 150e3 * np.exp(-0.22 * log)
                + 900 * 0.25 * np.exp(-0.66 * log)
                - highest * strain / 2
            )

        return np.exp(brentq(miss, 0, 80)) / 2

    record = {"time": [0, 1, 2], "stress": [-100, 300, -100], "strain": [0, 0.6, 0]}
    case = header(written(record, repeat=True), "fatigue_life")
    case["material"]["mean_stress"] = {"type": "smith_watson_topper"}
    assert medians(case)["life", None] == close(2 * life(0.006, 300), 1e-9)
    case["material"]["mean_stress"] = {"type": "goodman", "ultimate_strength": "500 MPa"}
    assert "does not apply" in errors(case)[0].headline


def test_a_cycle_has_the_life_at_its_peak_temperature():
    by_heat = [{"temperature": "500 K", "value": 1e6}, {"temperature": "900 K", "value": 2e5}]
    law = BASQUIN | {"reference_life": {"by_temperature": by_heat}}
    record = {
        "time": range(5),
        "stress": [0, 100, 200, 150, 0],
        "temperature": [500, 700, 600, 550, 500],
    }
    case = header(written(record, repeat=False), material={"fatigue_life": law}, at=["4 h"])
    assert medians(case)["fatigue_damage", 4] == close(0.5 / 6e5 + 0.5 / 8e5, 1e-9)


@pytest.mark.verify
def test_a_random_endurance_limit_is_never_wrongly_ok(tmp_path):
    record = {"stress": np.random.default_rng(4).normal(0, 40, 9000)}
    law = BASQUIN | {"endurance_limit": normal("80 MPa", "8 MPa")}
    sizes, _, counts, *_ = np.array(cycles(record["stress"], closed=True)).T
    each = counts * (sizes / 200) ** 5 / 1e6 / counts.sum()
    age = float(1 / each[sizes / 2 > 62].sum())
    case = header(filed(record, tmp_path, repeat=True), material={"fatigue_life": law}, at=[age])
    (row,) = probabilities(case, "integration")
    assert row["status"] == "warning" or row["lower"] <= norm.cdf(-18 / 8) <= row["upper"]
    case["material"]["fatigue_life"]["factor"] = lognormal(0, 0.4)
    limits = np.linspace(-6, 6, 1201)
    damages = np.array([0.3 * age * each[sizes / 2 > 80 + 8 * z].sum() for z in limits])
    truth = 0.01 * norm.pdf(limits) @ norm.cdf(np.log(damages) / 0.4)
    (row,) = probabilities(case | {"at": [0.3 * age]}, "integration", tolerance=0.1)
    assert row["pf"] == close(truth, 0.02)


def text_case(tmp_path, text, time=None, **options):
    (tmp_path / "log.csv").write_text("when,stress\n" + text)
    columns = {
        "time": {"column": "when", **(time or {})},
        "stress": {"column": "stress", "unit": "MPa"},
    }
    history = {"file": str(tmp_path / "log.csv"), "columns": columns, "repeat": False, **options}
    case = header({"history": history, "temperature": "870 K"}, "creep_life")
    del case["at"]
    return case


def hours_of(case):
    return medians(case)["creep_damage", None] / larson_miller(100, 870)


@pytest.mark.parametrize(
    ("first", "last", "options", "hours"),
    [
        ("2024-03-30 22:00", "2024-03-31T04:30:00", {}, 6.5),
        ("2024-03-30T22:00+01:00", "2024-03-31T04:00+02:00", {}, 5),
        ("20240330T2200+0100", "20240331T040000+0200", {}, 5),
        ("2024-03-30 22:00 GMT", "2024-03-31 04:00 UTC+02:00", {}, 4),
        ("12/02/2024 00:00", "13/02/2024 00:00", {}, 24),
        ("01/02/2024", "01/03/2024", {"date_order": "day_first"}, 29 * 24),
        ("01/02/2024", "01/03/2024", {"date_order": "month_first"}, 24),
    ],
)
def test_timestamps(tmp_path, first, last, options, hours):
    assert hours_of(text_case(tmp_path, f"{first},100\n{last},100\n", **options)) == close(
        hours, 1e-9
    )


def test_ambiguous_dates_are_refused(tmp_path):
    (error,) = errors(text_case(tmp_path, "01/02/2024,100\n01/03/2024,100\n"))
    assert "date_order" in error.fix


@pytest.mark.parametrize(
    ("cell", "words"), [("2024-07-01 10:00 CEST", "+02:00"), ("45000.5", "unit: day")]
)
def test_a_near_timestamp_gets_its_own_fix(tmp_path, cell, words):
    assert words in errors(text_case(tmp_path, f"{cell},100\n{cell},100\n"))[0].fix


def test_time_running_backwards_is_reported_with_its_rows(tmp_path):
    (error,) = errors(text_case(tmp_path, "0,1\n5,1\n4,1\n9,1\n8,1\n", {"unit": "h"}))
    assert "in row 4" in error.cause
    assert "in row 6" in error.cause


def test_missing_cells_are_refused_or_interpolated_with_their_rows(tmp_path):
    text = "0,100\n1,\n2,NaN\n3,100\n"
    assert ["row 3" in e.headline for e in errors(text_case(tmp_path, text, {"unit": "h"}))] == [
        True,
        False,
    ]
    assert "missing: interpolate" in errors(text_case(tmp_path, text, {"unit": "h"}))[1].fix
    case = text_case(tmp_path, text, {"unit": "h"}, missing="interpolate")
    assert hours_of(case) == close(3, 1e-9)
    assert any("rows 3 and 4" in note for note in analyse(case, "deterministic")["notes"])


def test_a_share_of_nearly_all_reads_as_a_per_cent(tmp_path):
    case = text_case(tmp_path, "0,100\n1,100\n2,100\n5000,100\n", {"unit": "h"})
    assert any("100% of its time" in note for note in analyse(case, "deterministic")["notes"])


def test_a_gap_in_a_log_is_reported_and_needs_a_choice(tmp_path):
    text = "".join(f"{hour + 500 * (hour >= 60)},100\n" for hour in range(101))
    for gaps, hours in [(None, 600), ("interpolate", 600), ("idle", 99)]:
        case = text_case(tmp_path, text, {"unit": "h"}, **({"gaps": gaps} if gaps else {}))
        assert hours_of(case) == close(hours, 1e-9)
        analysis = analyse(case, "integration", tolerance=0.01)
        assert analysis["status"] == ("ok" if gaps else "warning")
        assert any("501 h between rows 61 and 62" in note for note in analysis["notes"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: c["loading"]["history"].pop("repeat"), 'lacks "repeat"'),
        (
            lambda c: [row.pop("strain") for row in c["loading"]["history"]["rows"]],
            'lacks "strain"',
        ),
        (
            lambda c: [row.pop("temperature") for row in c["loading"]["history"]["rows"]],
            'lacks "temp',
        ),
        (lambda c: c["loading"].update(period="24 h"), "period does not apply"),
        (lambda c: c["loading"].update(temperature="800 K"), "is one too many"),
        (lambda c: c["material"].pop("envelope"), 'lacks "envelope"'),
        (
            lambda c: c["loading"]["history"].update(rows=c["loading"]["history"]["rows"][:1]),
            "no length",
        ),
    ],
)
def test_bad_records(change, words):
    case = header(written(DAY, repeat=True))
    change(case)
    assert words in errors(case)[0].headline


@pytest.mark.verify
def test_the_envelope_of_a_record_that_runs_once_gives_the_life():
    record = noisy(3000, step=8.0)
    record["temperature"] += 80
    case = header(written(record, repeat=False))
    creep, fatigue = by_rows(larson_miller, record, 40), np.zeros(3000)
    for size, _, count, _, row in cycles(record["strain"]):
        fatigue[row] += count / coffin_manson(size)
    row = np.argmax(bilinear(creep, fatigue.cumsum()) >= 1)
    assert 0 < record["time"][row - 1] < medians(case)["life", None] <= record["time"][row]
