"""The steels of the library: their laws, overrides, assumptions and gaps.

tests/verification/steels.py compares their constants with the sources.
"""

import json
import math

import numpy as np
import pytest

from cfcli.inputs.values import Fixed
from cfcli.materials.library import known_as, materials, steel_sources
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.law import Exposure, table_checks

from support.helpers import (
    ROOT,
    analyse,
    as_text,
    assert_bounded,
    close,
    errors,
    load,
    outputs,
    probabilities,
)
from support.steel_cases import (
    RUPTURE,
    cycles,
    exact_pf,
    hold,
    material_of,
    median_life,
    product_life,
    steel_case,
)

PIPE = hold(100, 580)
PIPE_LIFE = median_life("grade_91", 100, 580)
OF_RUPTURE = {"scatter_inferred", "life_beyond_tests"}
OWN_TABLE = {"type": "table", "levels": [{"stress": "20 MPa", "life": "5e5 h"}]}


def assumptions(case):
    notes = analyse(case, "deterministic")["note_details"]
    return {note["code"] for note in notes if note["kind"] == "assumption"}


def pf(case):
    return probabilities(case, "integration")[0]


def normal_tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


@pytest.mark.parametrize(
    ("steel", "stress", "celsius"),
    [
        ("grade_91", 100, 580),
        ("grade_22", 60, 540),
        ("ss_316h", 80, 600),
        ("alloy_800h", 30, 700),
        ("alloy_617", 40, 700),
        ("alloy_740h", 160, 700),
    ],
)
def test_a_steel_has_a_lognormal_life_about_its_mean_curve(steel, stress, celsius):
    damage = 1e5 / median_life(steel, stress, celsius)
    assert_bounded(pf(steel_case(steel, hold(stress, celsius))), exact_pf(steel, damage), 1e-5)


def test_other_units_give_the_same_and_the_ends_of_a_range_are_within_it():
    block = {"type": "hold", "stress": f"{36 / 6.894757293168} ksi", "temperature": "1238 degF"}
    row = pf(steel_case("grade_91", block, at="2 yr"))
    assert_bounded(row, exact_pf("grade_91", 17532 / median_life("grade_91", 36, 670)), 1e-5)


def test_an_unloaded_part_of_800h_does_not_fail_where_its_quadratic_turns_over():
    law = material_of("alloy_800h").creep_life
    exposure, x = Exposure(Fixed(0.0), Fixed(1073.15), None), {"material.creep_life.factor": 1.0}
    assert law.log_life(exposure, x) > math.log(1e20)


# Fatigue curves


def test_a_cycle_takes_the_first_curve_at_or_above_its_temperature():
    lives = [product_life("ss_316h", cycles(1.0, celsius)) for celsius in (480, 481, 650, 651)]
    assert lives[1] == lives[2] == close(2016, 3e-4)
    assert lives[0] > 1.2 * lives[1] > 1.5 * lives[3]
    in_fahrenheit = cycles(1.0, 650) | {"temperature": "1202 degF"}
    assert product_life("ss_316h", in_fahrenheit) == close(lives[2], 1e-12)


def test_a_random_temperature_steps_from_one_curve_to_the_next():
    """Only the curve of 705 degC gives fewer than 1500 cycles, so pf is P(T > 650 degC)."""
    temperature = {"distribution": "normal", "mean": "630 degC", "std": "8 K"}
    case = steel_case("ss_316h", cycles(1.0, 0) | {"temperature": temperature}, at=1500)
    assert_bounded(pf(case), normal_tail(2.5), 1e-3)


def test_below_its_lowest_strain_range_a_curve_keeps_its_last_slope():
    curve = np.polynomial.Polynomial([-6.59555906, -11.9194022, -5.67250054, -1.09389412])
    end = math.log10(0.00123)
    expected = 10 ** (curve(end) - curve.deriv()(end))
    assert product_life("ss_316h", cycles(0.0123, 650)) == close(expected, 1e-9)
    assert expected > 1e13


@pytest.mark.parametrize("steel", ["ss_316h", "alloy_800h", "alloy_617", "alloy_740h"])
def test_every_curve_falls_at_every_strain_range(steel):
    law, ranges = material_of(steel).fatigue_life, np.geomspace(1e-6, 1.0, 400)
    for curve in law.curves:
        assert (np.diff(law.base_log_life(ranges, Conditions({}, curve.temperature))) < 0).all()


@pytest.mark.parametrize(
    ("curves", "words"),
    [
        ([(600, [1, 2], "0.1 %")], "curves[0] gives more life at more strain"),
        ([(600, [-1, -2], "6 %")], "lowest_strain_range is too large"),
        ([(600, [-1, -2], "0.1 %"), (500, [-1, -2], "0.1 %")], "curves[1] is out of order"),
    ],
)
def test_unsound_curves_are_refused(curves, words):
    keys = ("temperature", "coefficients", "lowest_strain_range")
    own = [dict(zip(keys, (f"{t} degC", *rest), strict=True)) for t, *rest in curves]
    (error,) = errors(steel_case("ss_316h", cycles(1, 550), at=1, fatigue_life={"curves": own}))
    assert words.replace("[", ".").replace("]", "") in error.headline


def test_holds_and_cycles_meet_the_steels_own_envelope():
    case = steel_case("alloy_740h", hold(160, 700, 1000), cycles(1.0, 700, 1), period=1000)
    creep, fatigue = 1000 / median_life("alloy_740h", 160, 700), 1 / 13064
    periods = 1 / (creep + fatigue * 0.95 / 0.05)
    assert creep > fatigue
    assert outputs(case, inputs="median")["life", None] == close(1000 * periods, 1e-4)


# Creep rates and physical properties


def test_the_creep_rate_is_linear_in_ln_a_and_m_and_goes_on_beyond_its_table():
    law = material_of("grade_91").creep_strain

    def log_rate(celsius):
        return law.curve(100.0, Conditions({}, celsius + 273.15)).log_primary

    assert log_rate(600) == close(math.log(2.6869e-25 * 100**9.33087), 1e-12)
    assert log_rate(610) == close(0.6 * log_rate(600) + 0.4 * log_rate(625), 1e-12)
    assert log_rate(475) == close(2 * log_rate(500) - log_rate(525), 1e-12)
    assert log_rate(675) == close(2 * log_rate(650) - log_rate(625), 1e-12)


def test_the_physical_properties_are_in_internal_units():
    steel, at_500 = material_of("ss_316h"), Conditions({}, 773.15)
    assert at_500[steel.elastic_modulus] == close(160e3, 1e-12)
    assert at_500[steel.poisson_ratio] == 0.31
    assert at_500[steel.thermal_expansion] == close(20.2e-6, 1e-12)
    assert at_500[steel.thermal_conductivity] == close(21.2 * 3600, 1e-12)
    assert at_500[steel.thermal_diffusivity] == close(4.66 * 3600, 1e-12)
    assert at_500[material_of("grade_22").thermal_diffusivity] == close(6.84 * 3600, 1e-12)
    assert material_of("grade_91").thermal_diffusivity is None


@pytest.mark.parametrize(
    ("celsius", "modulus", "is_doubted"),
    [(-20, 210e3, False), (540, 161e3, False), (620, 155e3, True)],
)
def test_a_table_of_a_property_serves_a_little_beyond_its_ends(celsius, modulus, is_doubted):
    table, kelvin = material_of("grade_22").elastic_modulus, celsius + 273.15
    assert Conditions({}, kelvin)[table] == close(modulus, 1e-12)
    checks = list(table_checks(Exposure(Fixed(1.0), Fixed(kelvin), None), table))
    assert any(check.excess({}) > 0 for check in checks) == is_doubted
    assert {check.refuse_above for check in checks} == {1.0}


# Overrides


@pytest.mark.parametrize(
    ("law", "median", "log_std"),
    [
        ({"strength_factor": 0.8}, median_life("grade_91", 125, 580), 0.73),
        ({"factor": {"log_std": 0.4}}, PIPE_LIFE, 0.4),
        ({"factor": {"log10_std": 0.2}}, PIPE_LIFE, 0.2 * math.log(10)),
        ({"factor": {"median": 0.5}}, PIPE_LIFE / 2, 0.73),
        ({"factor": {"distribution": "lognormal", "median": 2, "log_std": 1}}, 2 * PIPE_LIFE, 1),
        ({"type": "larson_miller", "C": 32.379918}, PIPE_LIFE / 10, 0.73),
    ],
)
def test_a_key_overrides_the_librarys_at_its_depth(law, median, log_std):
    row = pf(steel_case("grade_91", PIPE, creep_life=law))
    assert_bounded(row, normal_tail(math.log(median / 1e5) / log_std), 1e-5)


def test_a_law_of_another_type_takes_nothing_from_the_library():
    case = steel_case("grade_91", {"type": "hold", "stress": "20 MPa"}, creep_life=OWN_TABLE)
    result = analyse(case, "deterministic")
    assert (result["status"], result["notes"]) == ("ok", [])
    assert outputs(case)["life", None] == close(5e5, 1e-12)
    assert load(case).problem.space.dimension == 0


def test_set_reaches_a_path_that_only_the_library_has(cli, tmp_path):
    (tmp_path / "case.yaml").write_text(as_text(steel_case("grade_91", PIPE)))
    settings = ["coefficients.0=70076.784", "factor.log_std=0.5"]  # a tenth of the life
    options = [word for each in settings for word in ("--set", f"material.creep_life.{each}")]
    cli("run", tmp_path / "case.yaml", "--out", tmp_path / "out", *options)
    (analysis,) = json.loads((tmp_path / "out/result.json").read_text())["analyses"].values()
    (row,) = analysis["tables"]["probability"]
    assert row["pf"] == close(normal_tail(math.log(PIPE_LIFE / 1e6) / 0.5), 1e-4)


def test_one_row_of_a_table_can_be_overridden_or_the_whole_table():
    row = material_of("grade_22", elastic_modulus={"by_temperature": {"3": {"value": "150 GPa"}}})
    assert Conditions({}, 723.15)[row.elastic_modulus] == close(162.5e3, 1e-12)
    rows = [{"temperature": f"{t} degC", "value": "100 GPa"} for t in (0, 100)]
    whole = material_of("grade_22", elastic_modulus={"by_temperature": rows}).elastic_modulus
    assert (whole.temperatures, whole.is_from_library) == ((273.15, 373.15), False)


def test_a_sweep_runs_over_the_steel_and_over_its_scatter():
    sweep = {
        "material.library": ["grade_91", "ss_316h"],
        "material.creep_life.factor.log_std": [0.5, 1.0],
    }
    rows = probabilities(steel_case("grade_91", PIPE) | {"sweep": sweep}, "integration")
    assert len(rows) == 4
    for row in rows:
        steel, log_std = (row[path] for path in sweep)
        truth = normal_tail(math.log(median_life(steel, 100, 580) / 1e5) / log_std)
        assert_bounded(row, truth, 1e-5)


@pytest.mark.parametrize(
    ("law", "headline", "words"),
    [
        ({"units": {"stress": "ksi"}}, "units would change the law", "C and coefficients"),
        ({"coefficients": {"4": 1}}, "coefficients.4 is not in the library", "0 to 3"),
        ({"strenght_factor": 0.8}, "unknown key", "strength_factor"),
        ({"factor": {"log_sdt": 0.8}}, "unknown key", "log_std"),
    ],
)
def test_a_bad_override_is_refused(law, headline, words):
    (error,) = errors(steel_case("grade_91", PIPE, creep_life=law))
    assert headline in error.headline
    assert words in error.cause + error.fix


def test_the_librarys_scatter_can_be_correlated_and_is_no_echo_of_another_error():
    """Over so narrow a spread, ln life is linear in ln stress, and so is normal."""
    stress = {"distribution": "lognormal", "median": "100 MPa", "log_std": 0.01}
    pair = {"between": ["s", "material.creep_life.factor"], "rho": -0.5, "space": "normal"}
    case = steel_case("grade_91", PIPE | {"stress": "s"})
    case |= {"variables": {"s": stress}, "correlations": [pair]}
    lives = [median_life("grade_91", 100 * math.exp(step), 580) for step in (-0.01, 0.01)]
    spread = math.log(lives[0] / lives[1]) / 2
    log_std = math.sqrt(0.73**2 + spread**2 + 0.73 * spread)
    assert pf(case)["pf"] == close(normal_tail(math.log(PIPE_LIFE / 1e5) / log_std), 3e-3)
    case["loading"]["blocks"][0]["duration"] = 5
    assert len(errors(case)) == 1


# Locations


@pytest.mark.parametrize("scatter", ["shared", "independent"])
def test_the_librarys_scatter_is_a_material_input_of_the_locations(scatter):
    weld = {"name": "weld", "set": {"material.creep_life.strength_factor": 0.95}}
    locations = {"scatter": scatter, "list": [{"name": "parent"}, weld]}
    rows = probabilities(steel_case("grade_91", PIPE) | {"locations": locations}, "auto", seed=1)
    parent, welded = (
        exact_pf("grade_91", 1e5 / median_life("grade_91", s, 580)) for s in (100, 100 / 0.95)
    )
    either = welded if scatter == "shared" else 1 - (1 - parent) * (1 - welded)
    assert [row["pf"] for row in rows] == close([either, parent, welded], 1e-4)
    assert {row["status"] for row in rows} == {"ok"}


@pytest.mark.parametrize("key", ["strength_factor", "factor.median"])
def test_many_locations_each_override_the_library(key):
    factors = np.linspace(0.8, 1.0, 24).round(4).tolist()
    each = [
        {"name": f"w{i}", "set": {f"material.creep_life.{key}": k}} for i, k in enumerate(factors)
    ]
    case = steel_case("grade_91", PIPE) | {"locations": {"scatter": "independent", "list": each}}
    lives = [
        median_life("grade_91", 100 / k, 580) if key == "strength_factor" else k * PIPE_LIFE
        for k in factors
    ]
    truth = 1 - math.prod(1 - exact_pf("grade_91", 1e5 / life) for life in lives)
    assert_bounded(probabilities(case, "auto", seed=1)[0], truth, 0.02)


def test_locations_may_be_of_different_steels_and_use_different_laws():
    cycled = {"period": "100 h", "blocks": [cycles(1.0, 600, 1)]}
    places = [{"name": "pipe"}, {"name": "nozzle", "set": {"material.library": "ss_316h"}}]
    places[1]["loading"] = cycled
    case = steel_case("grade_91", PIPE) | {"locations": {"scatter": "independent", "list": places}}
    rows = {row["limit_state"]: row for row in probabilities(case, "auto", seed=1)}
    assert_bounded(rows["failure"], exact_pf("grade_91", 1e5 / PIPE_LIFE), 1e-4)
    assert rows["nozzle"]["pf"] == 0  # 1000 cycles of the 2016 that its curve allows


# Assumptions, and what is not used


def test_the_assumptions_reach_the_terminal_the_result_and_the_report(cli, tmp_path):
    (tmp_path / "case.yaml").write_text(as_text(steel_case("grade_91", PIPE)))
    said = cli("run", tmp_path / "case.yaml", "--out", tmp_path / "out").stdout
    cli("report", tmp_path / "out")
    (analysis,) = json.loads((tmp_path / "out/result.json").read_text())["analyses"].values()
    stated = {each["code"]: each for each in analysis["note_details"]}
    assert analysis["status"] == "ok"
    assert {stated[code]["kind"] for code in OF_RUPTURE} == {"assumption"}
    for text in (said, (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert "(log_std 0.73) is inferred" in " ".join(text.split())
        assert "most service lives lie beyond the tests" in " ".join(text.split())


@pytest.mark.parametrize(
    ("factor", "codes"),
    [
        ({"median": 0.5}, OF_RUPTURE),
        ({"log_std": 0.4}, {"life_beyond_tests"}),
        (0.5, {"life_beyond_tests", "no_scatter"}),
    ],
)
def test_the_assumption_about_the_scatter_follows_its_override(factor, codes):
    case = steel_case("grade_91", PIPE, creep_life={"factor": factor})
    assert assumptions(case) == codes | {"constants_taken_as_valid"}


def test_cycles_alone_take_nothing_from_the_rupture_law():
    case = steel_case("ss_316h", cycles(1.0, 20), at=100)
    assert load(case).problem.space.dimension == 0
    assert analyse(case, "deterministic")["status"] == "ok"
    assert assumptions(case) == {"no_scatter"}
    case["material"]["fatigue_life"] = {
        "factor": {"distribution": "lognormal", "median": 1, "log_std": 0.6}
    }
    case["material"]["creep_life"] = {"strength_factor": 0.8}
    assert list(load(case).problem.space.names) == ["material.fatigue_life.factor"]
    assert assumptions(case) == {"input_not_used"}


def test_a_law_of_ones_own_needs_no_temperature_for_the_librarys_tables():
    law = {"type": "basquin", "reference_stress": "200 MPa", "reference_life": 1e4, "m": 4}
    block = {"type": "cycles", "stress_amplitude": "100 MPa"}
    case = steel_case("grade_91", block, at=1, fatigue_life=law)
    assert outputs(case)["life", None] == close(16e4, 1e-12)
    assert analyse(case, "deterministic")["notes"] == []


def test_the_low_curve_of_alloy_617_is_stated():
    notes = analyse(steel_case("alloy_617", hold(40, 700)), "deterministic")["notes"]
    assert any("low, by 14 to 30%" in note for note in notes)
    own = steel_case("alloy_617", hold(40, 700), creep_life={"C": 13})
    assert assumptions(own) == OF_RUPTURE | {"input_taken_as"}


def test_ductility_exhaustion_takes_the_creep_rate_and_not_the_rupture_law():
    case = steel_case("grade_91", hold(100, 600), creep_ductility="10 %")
    case["procedure"] = {"creep_damage": "ductility_exhaustion"}
    assert outputs(case)["life", None] == close(0.1 / (2.6869e-25 * 100**9.33087), 1e-9)
    assert load(case).problem.space.dimension == 0
    assert assumptions(case) == {"constants_taken_as_valid"}


def test_a_dwell_relaxes_at_the_librarys_creep_rate():
    """The same case with the constants at 600 degC written out is the reference."""
    block = {"type": "cycles", "count": 1, "elastic_stress_range": "600 MPa", "dwell": "100 h"}
    block["temperature"] = "600 degC"
    case = steel_case("ss_316h", block, period=100, cyclic_hardening={"H": "800 MPa", "M": 5})
    result = analyse(case, "deterministic", inputs="median")
    assert result["status"] == "ok"
    assert OF_RUPTURE | {"no_scatter"} <= {note["code"] for note in result["note_details"]}
    life = outputs(case, inputs="median")["life", None]
    case["material"] |= {"elastic_modulus": "151 GPa", "creep_strain": {"A": 1.1713e-27}}
    case["material"]["creep_strain"]["m"] = 9.77051
    assert outputs(case, inputs="median")["life", None] == close(life, 1e-9)


# Names and gaps

DWELL = {"type": "cycles", "elastic_stress_range": "600 MPa", "dwell": "1 h", "count": 1}
CURVE = {"cyclic_hardening": {"H": "800 MPa", "M": 5}}
BASQUIN = {"type": "basquin", "strength_coefficient": "900 MPa", "b": -0.1}
STRESS_CYCLES = {"type": "cycles", "stress_amplitude": "100 MPa", "count": 1}


@pytest.mark.parametrize(
    ("steel", "blocks", "material", "key", "words"),
    [
        ("grade_91", [cycles(1, 550, 1)], {}, "fatigue_life", "no fatigue curve"),
        ("ss_316h", [DWELL | {"temperature": "600 degC"}], {}, "cyclic_hardening", ""),
        ("alloy_617", [DWELL | {"temperature": "800 degC"}], CURVE, "creep_strain", "not agree"),
        (
            "grade_22",
            [hold(60, 540, 10), STRESS_CYCLES],
            {"fatigue_life": BASQUIN},
            "envelope",
            "{type: preset, material: 2.25Cr-1Mo}",
        ),
    ],
)
def test_an_error_says_that_the_library_lacks_a_key(steel, blocks, material, key, words):
    (error,) = errors(steel_case(steel, *blocks, period=10, **material))
    assert error.headline == f'material lacks "{key}"'
    assert f"The library's {steel} has none" in error.cause
    assert words in error.cause


def life_of(case):
    return float(case.problem.model.output_at(case.problem.space.medians, "life", [])[0].value)


@pytest.mark.parametrize(
    ("name", "steel"),
    [
        ("P91", "grade_91"),
        ("t91", "grade_91"),
        ("Grade 91", "grade_91"),
        ("P22", "grade_22"),
        ("2.25Cr-1Mo", "grade_22"),
        ("316H", "ss_316h"),
        ("Type 316H", "ss_316h"),
        ("800H", "alloy_800h"),
        ("Inconel 617", "alloy_617"),
        ("Alloy 740H", "alloy_740h"),
    ],
)
def test_another_name_leads_to_the_entry(name, steel):
    own, other = (load(steel_case(each, PIPE)) for each in (steel, name))
    assert other.problem.space.medians == own.problem.space.medians
    assert [each.cause for each in other.warnings] == [each.cause for each in own.warnings]
    assert life_of(other) == life_of(own)


@pytest.mark.parametrize("name", ["P92", "grade_92", "316L", "ss_316l", "ss_316", "alloy_625"])
def test_a_different_steel_is_not_taken_for_one_of_them(name):
    (error,) = errors(steel_case(name, PIPE))
    assert "did you mean" not in error.fix


def test_every_name_belongs_to_one_entry():
    for name, entry in materials().items():
        assert {known_as(each) for each in [name, *entry.get("other_names", [])]} == {name}


def test_the_command_shows_ranges_gaps_and_sources(cli):
    shown = " ".join(cli("materials", "T91").stdout.split())
    assert shown.startswith("grade_91: ")
    assert "500 degC to 670 degC; 36 MPa to 289 MPa" in shown
    assert "lacks: fatigue_life, envelope, thermal_diffusivity, cyclic_hardening" in shown
    assert "Copyright 2022 UChicago Argonne" in shown
    assert cli("materials").stdout.count("lacks: ") == len(RUPTURE)


def test_every_value_has_a_source_whose_notice_is_shipped():
    notices = (ROOT / "cfcli/materials/NOTICES.txt").read_text(encoding="utf-8")
    for entry in (materials()[steel] for steel in RUPTURE):
        sourced = [key for keys in entry["sources"].values() for key in keys]
        assert sorted(sourced) == sorted(entry["values"])
        assert entry["assumptions"].keys() <= entry["values"].keys()
        assert entry.get("lacks", {}).keys().isdisjoint(entry["values"])
    for text in steel_sources().values():
        assert text.partition("Copyright ")[2].replace("2023", "2023,") in notices


def test_the_median_of_the_librarys_scatter_may_be_uncertain():
    case = steel_case("grade_91", PIPE, creep_life={"factor": {"median": "heat", "log_std": 0.4}})
    case["variables"] = {"heat": {"distribution": "lognormal", "median": 1, "log_std": 0.3}}
    truth = math.erfc(-math.log(1e5 / PIPE_LIFE) / 0.5 / math.sqrt(2)) / 2
    assert_bounded(probabilities(case, "auto", seed=1)[0], truth, 0.02)


def test_a_parabola_of_the_users_own_is_held_at_its_turn():
    """T (20 + log t) = 20 000 + 4000 x − 2000 x² is highest at x = 1, which is 10 MPa."""
    law = {"C": 20, "coefficients": [20_000, 4000, -2000]}
    life = product_life("grade_91", hold(1, 600), creep_life=law)
    assert life == close(10 ** (22_000 / 873.15 - 20), 1e-3)
