"""Pipes and spheres under blocks and records of pressure and fluid temperature."""

import numpy as np
import pytest
from scipy.stats import norm

from support.component_oracle import (
    DAY,
    Header,
    creep_rate,
    fatigue_damage,
    header_case,
    history,
    log_file,
    noisy_days,
)
from support.helpers import (
    analyse,
    assert_estimates,
    close,
    load,
    outputs,
    probabilities,
    run,
    shipped,
)
from support.record_oracle import header_pf

DAYS = 3652.5  # in ten years
NO_BRANCH = {"branch": None}
STRAIN_LAW = {"type": "formula", "formula": "1000 * (strain_range / 0.5 %) ** -3"}


def damages(case, age):
    found = outputs(case, inputs="median")
    return found["creep_damage", age], found["fatigue_damage", age]


def test_the_header_of_the_shipped_case():
    found = run(header_case())
    median = {(r["output"], r["at"]): r["value"] for r in found["median"]["tables"]["outputs"]}
    assert median["min_stress", None] == pytest.approx(-68.305, abs=6e-4)
    assert median["max_stress", None] == pytest.approx(283.541, abs=6e-4)
    assert median["creep_stress", None] == close(41.78439, 2e-7)
    assert median["creep_damage", 10] == close(0.11018, 1e-4)
    assert median["fatigue_damage", 10] == close(0.062166, 1e-4)
    rows = found["risk"]["tables"]["probability"]
    assert [row["pf"] for row in rows] == close([3.725e-5, 2.3095e-2], 5e-3)
    assert [each["status"] for each in found.values()] == ["ok", "ok"]


def test_a_day_that_runs_once_starts_from_a_uniform_wall():
    found = outputs(header_case(history(DAY, repeat=False), at=["24 h"]))
    assert found["min_stress", None] == pytest.approx(-68.724, abs=6e-4)


def test_the_grade_91_pipe_and_its_weld():
    case = shipped("p91_pipe")
    assert outputs(case)["parent.creep_stress", None] == close(73.528, 1e-5)
    (analysis,) = run(case).values()
    found = {(r["limit_state"], r["at"]): r["pf"] for r in analysis["tables"]["probability"]}
    rows = [found[name, age] for name in ("parent", "seam weld") for age in (175_000, 200_000)]
    assert rows == close([8.628e-6, 2.554e-5, 1.1107e-2, 2.5134e-2], 2e-4)
    assert analysis["status"] == "ok"


OWN_FACTORS = NO_BRANCH | {"concentration": {"pressure": 2, "thermal": 1.5}}
PLAIN_BORE = (200**2 + 130**2) / (200**2 - 130**2) / (330 / 140)  # Lamé's over the mean hoop stress


@pytest.mark.parametrize(
    ("component", "header"),
    [
        ({"film_coefficient": None}, Header(film=np.inf)),
        ({"film_coefficient": "50 Btu/h/ft^2/degF"}, Header(film=283.9132)),
        ({"film_coefficient": "2 kW/m²K"}, Header(film=2000)),
        (NO_BRANCH, Header(factors=(PLAIN_BORE, 1))),
        (OWN_FACTORS | {"type": "sphere"}, Header(factors=(2, 1.5), is_sphere=True)),
        (
            OWN_FACTORS | {"outer_diameter": None, "inner_diameter": "1.5 in", "thickness": "8 mm"},
            Header(19.05, 27.05, factors=(2, 1.5)),
        ),
    ],
    ids=["no film", "other units", "as typed", "plain bore", "sphere", "thin tube"],
)
def test_other_walls_agree_with_finite_volumes(component, header):
    expected = DAYS * np.array(header.damages(DAY, recurs=True))
    assert damages(header_case(component=component), 10) == close(expected, 1e-3)


@pytest.mark.verify
def test_a_noisy_log_agrees_with_finite_volumes(tmp_path):
    record = noisy_days(2)
    case = header_case(log_file(record, tmp_path, repeat=False), at=["48 h"])
    assert damages(case, 48) == close(Header().damages(record, each=12), 5e-4)
    assert analyse(case, "auto", seed=1)["status"] == "ok"


def test_a_record_cut_in_two_carries_its_heat_across_the_join():
    """The cut is in the fast cooling, where the wall is far from uniform."""
    past = {role: values[:5] for role, values in DAY.items()}
    future = {role: values[4:] - values[4] * (role == "time") for role, values in DAY.items()}
    loading = {"past": history(past, repeat=False), "future": history(future, repeat=False)}
    assert damages(header_case(loading, at=["24 h"]), 24) == close(Header().damages(DAY), 5e-4)


@pytest.mark.verify
def test_a_step_from_the_past_shocks_only_the_first_pass_of_a_future():
    past = {role: values[:4] for role, values in DAY.items()}
    future = history(DAY, repeat=True) | {"duration": "48 h", "part_period": "follow"}
    case = header_case({"past": history(past, repeat=False), "future": future}, at=["60 h"])
    whole = {role: np.r_[past[role], DAY[role], DAY[role]] for role in DAY}
    whole["time"] = np.r_[past["time"], 12 + DAY["time"], 36 + DAY["time"]]
    assert damages(case, 60)[1] == close(Header().damages(whole)[1], 5e-4)
    assert any("steps by -280 K" in note for note in analyse(case, "deterministic")["notes"])


def test_a_gap_in_which_the_plant_stood_still_does_no_creep():
    record = {"time": np.array([0.0, 1, 2, 100, 101]), "pressure": np.full(5, 18.0)}
    record["fluid_temperature"] = np.array([580.0, 580, 580, 570, 570])
    loading = history(record, repeat=False, gaps="idle", longest_step="2 h")
    expected = creep_rate(41.78439, np.array([580, 570])) @ [2, 1]
    assert damages(header_case(loading, at=["101 h"]), 101)[0] == close(expected, 1e-3)


@pytest.mark.parametrize(
    ("component", "stress"),
    [
        ({"creep_stress": "reference_von_mises"}, 36.18634),
        ({"creep_stress": "mean_diameter_hoop"}, 42.42857),
        ({"holes": {"pitch": "100 mm", "diameter": "20 mm"}}, 41.78439 / 0.8),
    ],
)
def test_blocks_of_pressure(component, stress):
    blocks = [
        {"type": "hold", "pressure": "180 bar", "temperature": "580 degC", "duration": "10 h"},
        {"type": "cycles", "pressure": "180 bar", "ratio": 0.25, "count": 2},
    ]
    case = header_case({"period": "24 h", "blocks": blocks}, component | {"film_coefficient": None})
    size = 0.75 * Header().local_stress(18.0)
    expected = DAYS * 10 * creep_rate(stress, 580), DAYS * 2 * (size / 350) ** 4 / 60000
    assert damages(case, 10) == close(expected, 1e-5)


@pytest.mark.parametrize(
    ("kind", "stress"), [("hoop", 44.33766), ("axial", 13.16883), ("von_mises", 53.98600)]
)
def test_the_stress_at_a_plain_bore_can_be_chosen(kind, stress):
    loading = {"blocks": [{"type": "cycles", "pressure": "18 MPa"}]}
    case = header_case(
        loading, NO_BRANCH | {"fatigue_stress": kind, "film_coefficient": None}, at=[1]
    )
    assert outputs(case)["max_stress", None] == close(stress, 1e-6)


@pytest.mark.verify
def test_a_random_thickness_scales_both_stresses_of_a_record_of_pressure():
    record = {"time": DAY["time"], "pressure": DAY["pressure"], "temperature": np.full(7, 580.0)}
    thickness = {"distribution": "normal", "mean": "70 mm", "std": "3 mm"}
    component = OWN_FACTORS | {"thickness": thickness, "film_coefficient": None}
    case = header_case(history(record, repeat=True), component, at=["10 yr"])

    def pf(wall):
        header, time = Header(200 - wall, factors=(2, 1.5)), np.linspace(0, 24, 28801)
        pressure = np.interp(time, DAY["time"], DAY["pressure"])
        creep = np.trapezoid(creep_rate(header.creep_stress(pressure), 580), time)
        fatigue = fatigue_damage(header.local_stress(DAY["pressure"]), closed=True)
        return header_pf(DAYS * creep, DAYS * fatigue)

    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    expected = weights @ [pf(70 + 3 * z) for z in nodes] / weights.sum()
    assert_estimates(probabilities(case, "auto", seed=1), [expected], bias=1e-4)


def lognormal(median, log_std):
    return {"distribution": "lognormal", "median": median, "log_std": log_std}


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(
    ("component", "material", "header"),
    [
        (
            {"film_coefficient": lognormal("1000 W/m^2/K", 0.4)},
            {},
            lambda z: Header(film=1000 * np.exp(0.4 * z), factors=(2, 1.5)),
        ),
        (
            {"thickness": lognormal("70 mm", 0.05)},
            {},
            lambda z: Header(200 - 70 * np.exp(0.05 * z), factors=(2, 1.5)),
        ),
        (
            {},
            {"thermal_expansion": lognormal("13e-6 / K", 0.1)},
            lambda z: Header(expansion=13e-6 * np.exp(0.1 * z), factors=(2, 1.5)),
        ),
    ],
    ids=["film", "thickness", "expansion"],
)
def test_an_input_that_reshapes_the_cycles(component, material, header):
    case = header_case(None, OWN_FACTORS | component, material, at=["20 yr"])
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    each = [header_pf(*2 * DAYS * np.array(header(z).damages(DAY, recurs=True))) for z in nodes]
    rows = probabilities(case, "auto", seed=1)
    assert_estimates(rows, [weights @ each / weights.sum()], bias=3e-3)


@pytest.mark.verify
def test_a_limit_on_the_highest_stress_follows_a_random_film():
    limit = Header(film=1000 * np.exp(0.4 * 2.5)).along(DAY, recurs=True)[3].max()
    case = header_case(None, {"film_coefficient": lognormal("1000 W/m^2/K", 0.4)})
    case["limit_states"] = {"high": {"output": "max_stress", "above": f"{limit} MPa"}}
    rows = probabilities(case, "auto", seed=1, limit_states=["high"])
    assert_estimates(rows, [norm.sf(2.5)], bias=3e-3)


def test_a_strain_life_law_takes_the_elastic_strain_of_a_record():
    case = header_case(material={"fatigue_life": STRAIN_LAW})
    expected = DAYS / 1000 * (351.8458 / 180_000 / 0.005) ** 3
    assert damages(case, 10)[1] == close(expected, 1e-5)
    assert analyse(case, "deterministic")["status"] == "ok"
    softer = header_case(material={"fatigue_life": STRAIN_LAW, "elastic_modulus": "100 GPa"})
    assert "may yield" in str(analyse(softer, "deterministic")["notes"])


@pytest.mark.parametrize("is_record", [True, False])
def test_neubers_rule_gives_the_strain_where_there_is_a_cyclic_curve(is_record):
    """An elastic range of 500 MPa makes a strain range of 4.286661e-3 in this material."""
    material = {"elastic_modulus": "150 GPa", "cyclic_hardening": {"H": "800 MPa", "M": 5}}
    pressure = 500 / Header(factors=(2, 1.5)).local_stress(1.0)
    record = {"time": np.array([0.0, 1, 2]), "pressure": np.array([0, pressure, 0])}
    blocks = {
        "period": "2 h",
        "blocks": [{"type": "cycles", "pressure": f"{pressure} MPa", "count": 1}],
    }
    case = header_case(
        history(record, repeat=True) if is_record else blocks,
        OWN_FACTORS | {"film_coefficient": None},
        material | {"fatigue_life": STRAIN_LAW, "creep_life": None},
        at=["2 h"],
    )
    assert damages(case, 2)[1] == close((4.286661e-3 / 0.005) ** 3 / 1000, 1e-6)


def test_a_pressure_is_the_primary_stress_of_a_dwell():
    case = shipped(
        "dwell_cycle", component={"type": "pipe", "outer_diameter": "400 mm", "thickness": "70 mm"}
    )
    (block,) = case["loading"]["blocks"]
    del block["primary_stress"]
    block["pressure"] = f"{130 * np.log(200 / 130)} MPa"
    assert outputs(case)["creep_damage", 500] == close(0.01455506, 1e-6)


def test_each_location_may_have_its_own_wall():
    places = [{"name": "thick"}, {"name": "thin", "set": {"component.thickness": "60 mm"}}]
    places.append({"name": "stub", "stress_factor": 1.2})
    case = header_case(None, OWN_FACTORS, locations={"scatter": "shared", "list": places})
    found = outputs(case, inputs="median")
    thin, thick = (Header(b, factors=(2, 1.5)).damages(DAY, recurs=True)[1] for b in (140, 130))
    rows = [found[f"{name}.fatigue_damage", 10] for name in ("thick", "thin", "stub")]
    assert rows == close(DAYS * np.array([thick, thin, 1.2**4 * thick]), 5e-4)
    assert found["stub.max_stress", None] == close(1.2 * found["thick.max_stress", None], 1e-12)


def test_a_table_of_many_thicknesses_reshapes_the_cycles_of_each():
    walls = np.linspace(55, 75, 15)
    rows = [{"name": f"wall {i}", "component.thickness": f"{w} mm"} for i, w in enumerate(walls)]
    case = header_case(None, OWN_FACTORS, locations={"scatter": "shared", "table": {"rows": rows}})
    found = outputs(case, inputs="median")
    for index in (0, 6, 14):
        expected = DAYS * np.array(
            Header(200 - walls[index], factors=(2, 1.5)).damages(DAY, recurs=True)
        )
        own = [found[f"wall {index}.{kind}_damage", 10] for kind in ("creep", "fatigue")]
        assert own == close(expected, 1e-3)


def test_a_dropout_of_the_steam_thermocouple_is_doubted_by_its_own_rows(tmp_path):
    record = noisy_days(2)
    record["fluid_temperature"][100:103] = 0.0
    case = header_case(log_file(record, tmp_path, repeat=False), at=["48 h"])
    found = analyse(case, "deterministic")
    assert found["status"] == "warning"
    assert "fluid_temperature is out of range in rows 102 to 104" in str(found["notes"])


def test_a_library_steel_reads_its_properties_in_the_middle_of_the_record():
    """316H has these at 440 degC, by interpolation in its tables."""
    case = header_case() | {"material": {"library": "ss_316h"}}
    header = Header(
        diffusivity=4.528, film=1000 * 28 / 20.3, expansion=19.78e-6 * 165.34 / 180 * 0.7 / 0.69
    )
    local = header.along(DAY, recurs=True)[3]
    found = outputs(case)
    assert [found["min_stress", None], found["max_stress", None]] == close(
        [local.min(), local.max()], 1e-3
    )
    assert found["fatigue_damage", 10] > 0


def test_a_parabolic_law_keeps_its_life_where_the_pressure_falls_to_zero():
    """Below 1 MPa this curve would give less life at less stress, and none at all at zero."""
    law = {"type": "larson_miller", "C": 25.65, "coefficients": [31386, -31, -1743]}
    law["units"] = {"stress": "MPa", "time": "h"}
    record = {"time": np.array([0.0, 1, 23, 24]), "pressure": np.array([0.0, 18, 18, 0])}
    loading = history(record, repeat=True) | {"temperature": "600 degC"}
    case = header_case(loading, {"film_coefficient": None}, {"creep_life": law}, at=["24 h"])
    time = np.linspace(0, 24, 24_001)
    x = np.log10(np.maximum(Header().creep_stress(np.interp(time, *record.values())), 1.0))
    expected = np.trapezoid(10 ** (25.65 - (31386 - 31 * x - 1743 * x * x) / 873.15), time)
    assert damages(case, 24)[0] == close(expected, 1e-5)
    assert analyse(case, "deterministic")["status"] == "ok"


def test_a_cycle_that_peaks_in_a_trip_has_the_temperature_of_the_hot_run_before_it():
    law = {"type": "formula", "formula": "1e6 / temperature * (351.8458 / stress_range) ** 3"}
    law["units"] = {"stress": "MPa", "temperature": "degC"}
    case = header_case(material={"fatigue_life": law}, at=["24 h"])
    assert damages(case, 24)[1] == close(580 / 1e6, 1e-5)


def test_the_local_stress_at_the_rows_of_the_day():
    (sequence,) = load(header_case(history(DAY, repeat=False), at=["24 h"])).problem.model.sequences
    series = sequence.sequence.record
    found = np.interp(DAY["time"], series.time, series.columns["stress"])
    expected = [15.828, -55.960, 121.355, 142.451, 283.159, 53.596, 20.849]
    assert found == pytest.approx(expected, abs=6e-4)
    assert 60 * series.time[series.columns["stress"].argmin()] == pytest.approx(32, abs=0.5)


def test_a_sweep_of_the_thickness():
    case = header_case(None, OWN_FACTORS, sweep={"component.thickness": ["60 mm", "2.5 in"]})
    rows = analyse(case, "deterministic")["tables"]["outputs"]
    found = [row["value"] for row in rows if row["output"] == "creep_stress"]
    assert found == close([Header(200 - w).creep_stress(18) for w in (60, 63.5)], 1e-12)
