"""The damage models on other inputs than the report's, against independent computations."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import invgauss, norm

from cfcli.materials.library import materials

from support.damage_cases import (
    a106,
    creep,
    fatigue,
    noisy_316,
    noisy_a36,
    stresses,
    with_material,
)
from support.helpers import (
    analyse,
    assert_estimates,
    close,
    column,
    errors,
    lognormal,
    normal,
    outputs,
    probabilities,
    run,
    shipped,
)
from support.passage_oracle import passage_on_a_grid


def ductile(e, k, m, strength, threshold, **material):
    material |= {"elastic_modulus": f"{e} MPa", "hardening": {"K": f"{k} MPa", "M": m}}
    material |= {"fracture_strength": f"{strength} MPa", "threshold_strain": threshold}
    return {"format": 1, "model": "ductile_damage", "material": material}


@pytest.mark.parametrize("equation", ["4.33", "4.34", "4.36", "4.39", "4.40"])
@pytest.mark.parametrize(("m", "threshold"), [(3.4, 0), (24, 0), (8, 0.02)])
def test_each_ductile_equation_and_its_inverse(equation, m, threshold):
    r, c = 1 + 1 / m, 0.75 * 900 / 1100

    def big_q(strain, elastic=1100 / 4e5):
        return (
            c
            + (strain**r - threshold**r) / r
            + elastic * (strain ** (2 / m) - threshold ** (2 / m))
        )

    c1, c2 = r * c - threshold**r, r * c
    damage = {
        "4.33": 1 - c / big_q(0.1),
        "4.34": 1 - math.exp(-quad(lambda x: x ** (1 / m) / big_q(x), threshold, 0.1, epsabs=0)[0]),
        "4.36": 1 - c / big_q(0.1, 0),
        "4.39": 1 - c2 / c1 + c2 / c1**2 * 0.1**r,
        "4.40": 1 - c2 / c1 + c2 / c1**2 * 0.1,
    }[equation]
    damage = 1 - 0.95 * (1 - damage)
    case = ductile(
        2e5, 1100, m, 900, threshold, equation=equation, initial_damage=0.05, critical_damage=damage
    )
    found = outputs(case | {"at": [0.1]})
    assert [found["damage", 0.1], found["life", None]] == close([damage, 0.1], 1e-7)
    assert found["residual_stiffness", 0.1] == close(2e5 * (1 - damage), 1e-7)
    assert found["residual_strength", 0.1] == close(900 * (1 - damage), 1e-7)


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("m", "threshold", "size", "critical", "strain"),
    [
        (2, 0, 60, 0.2, 0.3),
        (3.4, 0, 300, 0.2, 0.1),
        (5.5, 0.016, 150, 0.03, 0.05),
        (20, 0.02, 100, 0.3, 0.5),
        (1.5, 0, 100, 0.3, 0.15),
    ],
)
def test_first_passage_to_the_curved_barrier(m, threshold, size, critical, strain):
    r, c, scale = 1 + 1 / m, 0.75 * 435 / 680, 680 / size
    expected = passage_on_a_grid(
        lambda t: (
            scale * (c * critical - (1 - critical) * ((threshold + t) ** r - threshold**r) / r)
        ),
        lambda t: -scale * (1 - critical) * (threshold + t) ** (1 / m),
        strain - threshold,
        1000,
    )
    case = ductile(
        7e4, 680, m, 435, threshold, critical_damage=critical, noise={"intensity": f"{size} MPa"}
    )
    (row,) = probabilities(case | {"at": [strain]}, "form")
    assert row["pf"] == close(expected, 2e-4)


def norton(**more):
    law = {"type": "norton", "A": 1e-16, "m": 5, "units": {"stress": "MPa", "time": "h"}}
    return {"fracture_strength": "400 MPa", "creep_strain": law | more, "critical_damage": 0.3}


def hold(stress, hours=None, **more):
    return (
        {"type": "hold", "stress": f"{stress} MPa"}
        | more
        | ({"duration": f"{hours} h"} if hours else {})
    )


@pytest.mark.parametrize("phi", [pytest.param(0.4, marks=pytest.mark.verify), 1, 1.24])
def test_recurring_holds_against_each_in_turn(phi):
    case = creep(norton(phi=phi, A=3e-14 / 2e4**phi * 30), "1 MPa", at=["1003 h"])
    case["loading"] = {"period": "20 h", "blocks": [hold(100, 7), hold(0, 2), hold(150, 1)]}
    y, held, age, found = 1.0, 0.0, 0.0, outputs(case)
    for stress, hours, start in itertools.cycle([(100, 7, 0), (150, 1, 9)]):
        rate, age = 8 * 3e-14 / 2e4**phi * 30 * stress**6 / 400, age + 20 * (start == 0)
        if age == 1020 and not start:
            expected = 1 - (y - rate * ((held + 3) ** phi - held**phi)) ** (1 / 6)
            assert found["damage", 1003] == close(expected, 1e-6)
        if (left := (held**phi + (y - 0.7**6) / rate) ** (1 / phi) - held) < hours:
            break
        y, held = y - rate * ((held + hours) ** phi - held**phi), held + hours
    assert age > 2000
    assert found["life", None] == close(age - 20 + start + left, 1e-6)


def test_holds_with_exponents_of_their_own():
    table = [{"temperature": "500 degC", "value": 5}, {"temperature": "600 degC", "value": 6}]
    case = creep(norton(m={"by_temperature": table}), "1 MPa")
    case["loading"]["blocks"] = [
        hold(100, 2e5, temperature="500 degC"),
        hold(80, temperature="600 degC"),
    ]
    left = (1 - 8e-16 * 100**6 / 400 * 2e5) ** (1 / 6)
    expected = 2e5 + (left**7 - 0.7**7) / (28 / 3 * 1e-16 * 80**7 / 400)
    assert outputs(case)["life", None] == close(expected, 1e-9)


def test_arrhenius():
    def life(temperature, **more):
        return outputs(
            creep(norton(activation_temperature="70000 degR", **more), "100 MPa", temperature)
        )["life", None]

    plain = (1 - 0.7**6) / (8e-16 * 100**6 / 400)
    assert life("900 K", reference_temperature="900 K") == close(plain, 1e-9)
    assert life("1500 degR", A=1e4) == close(plain * 1e-20 * math.exp(70000 / 1500), 1e-9)


GENERAL = {
    "auto": {},
    "integration": {},
    "form": {},
    "sorm": {},
    "importance_sampling": {"seed": 1},
    "subset": {"seed": 1, "samples": 5000},
    "monte_carlo": {"seed": 1, "samples": 30_000},
    "sde": {"seed": 1, "samples": 30_000},
}


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.verify
def test_noise_and_a_random_constant_together(method):
    material = norton(A=lognormal(math.log(1e-13), 0.15))
    material["noise"] = {"intensity": "300 MPa*h^0.5", "calculus": "stratonovich"}

    def chance(age, level=0.3):
        def given(z):
            life = (1 - (1 - level) ** 6) / (8e-13 * math.exp(0.15 * z) * 100**6 / 400)
            return invgauss.cdf(age, 9 / life, scale=life**2 / 9) * norm.pdf(z)

        return quad(given, -7, 7)[0]

    limits = {
        "soft": {"output": "residual_strength", "below": "320 MPa"},
        "either": {"any": ["soft", "failure"]},
    }
    case = creep(material, "100 MPa", at=["350 h"], limit_states=limits)
    rows = probabilities(case, method, **GENERAL[method])
    assert_estimates(rows, [chance(350), chance(350, 0.2), chance(350, 0.2)], bias=1e-6)
    options = GENERAL[method] | {"survived": "300 h", "life_at": [0.2], "limit_states": ["failure"]}
    life = brentq(lambda age: (chance(age) - chance(300)) / (1 - chance(300)) - 0.2, 300, 600)
    assert_estimates(analyse(case, method, **options)["tables"]["life"], [life], "life", 1e-6)


@pytest.mark.verify
def test_holds_of_random_length_in_a_period_with_rests():
    material = norton(A=1e-13) | {
        "noise": {"intensity": "300 MPa*h^0.5", "calculus": "stratonovich"}
    }
    block = hold(100) | {"duration": {"distribution": "uniform", "lower": "30 h", "upper": "50 h"}}
    case = creep(material, "1 MPa", at=["960 h"]) | {
        "loading": {"period": "100 h", "blocks": [block]}
    }
    life = (1 - 0.7**6) / (8e-13 * 100**6 / 400)
    expected = (
        quad(lambda hours: invgauss.cdf(10 * hours, 9 / life, scale=life**2 / 9), 30, 50)[0] / 20
    )
    for method in ("integration", "sde"):
        assert_estimates(probabilities(case, method, **GENERAL[method]), [expected], bias=1e-6)


def test_holds_that_differ():
    material = norton(A=1e-13) | {
        "noise": {"intensity": "600 MPa*h^0.5", "calculus": "stratonovich"}
    }
    case = creep(material, "1 MPa") | {"loading": {"blocks": [hold(120, 100), hold(90, 100)]}}
    gap, (first, second) = 1 - 0.7**6, (8e-13 * stress**6 / 400 for stress in (120, 90))
    scatter, noise = first * 600 / 120 * 10, second * 600 / 90

    def survives(left):
        """The first hold with this much to spare, and then the second."""
        density = norm.pdf(left, gap - 100 * first, scatter) * -math.expm1(
            -2 * gap * left / scatter**2
        )
        shape = (left / noise) ** 2
        return density * invgauss.sf(100, left / second / shape, scale=shape)

    truth = 1 - quad(survives, 0, 3, points=[0.1, 0.3])[0]
    assert_estimates(probabilities(case, "sde", samples=100_000, seed=1), [truth])


@pytest.mark.verify
@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("additive", 2)])
def test_order_of_convergence(scheme, order):
    """The change of the mean damage with each halving, on the same Brownian paths."""
    changes = []
    for step in (200, 100, 50, 25):
        result = analyse(
            noisy_a36(20, "ito"),
            "sde",
            scheme=scheme,
            step=f"{step} h",
            at=["600 h"],
            samples=40_000,
            seed=1,
        )
        changes += [
            row["change"]
            for row in result["tables"]["convergence"]
            if row["quantity"] == "mean damage"
        ]
    slope = np.polyfit(np.log([200, 100, 50, 25]), np.log(np.abs(changes)), 1)[0]
    assert slope == pytest.approx(order, abs=0.3)


def test_a_step_that_is_too_long_is_doubted():
    noise = {"intensity": "1500 MPa*h^0.5", "calculus": "ito"}
    case = with_material("creep_damage", noise=noise, critical_damage=0.5) | {"at": ["840 h"]}
    (row,) = probabilities(case, "sde", step="840 h", samples=50_000, seed=1)
    assert "halving the step" in row["note"]


@pytest.mark.verify
def test_memory_does_not_grow_with_the_steps():
    def peak(step):
        tracemalloc.start()
        analyse(noisy_316(), "sde", step=step, samples=8192, seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak("100 h")
    assert peak("0.2 h") < 1.2 * peak("20 h")


def test_workers_change_no_path():
    case = noisy_316("ito") | {"analyses": {"a": {"method": "sde", "samples": 20_000, "seed": 1}}}
    tables = run(case, 1)["a"]["tables"]
    assert tables == run(case, 2)["a"]["tables"]
    assert tables["paths"][0]["damage"] == close(0.010813, 1e-4)
    assert len(set(column(tables["paths"], "path"))) == 12


def cycle_by_cycle(blocks, critical=0.46):
    """Of 4340 steel: the damage after each cycle."""
    k, left, damages = 2 ** (1 - 1 / 7.1) * 1812, 1.0, []
    for high, low in blocks:
        top, bottom = high / left, low / left
        most, onset = ((top - bottom) / k) ** 7.1, (max(542 - bottom, 0) / k) ** 7.1
        r, c = 1 + 1 / 7.1, 0.75 * 1911 / k
        left *= c / (c + (most**r - onset**r) / r + bottom / k * (most - onset)) if top > 542 else 1
        damages.append(1 - left)
        if 1 - left >= critical:
            break
    return damages


@pytest.mark.parametrize(
    ("high", "low"),
    [(543, -543), (560, -100), (600, 50), pytest.param(900, 600, marks=pytest.mark.verify)],
)
def test_many_cycles_in_leaps(high, low):
    damages = cycle_by_cycle(itertools.repeat((high, low)))
    middle = len(damages) // 2
    found = outputs(fatigue("aisi_4340", 0.46, stresses(high, low)) | {"at": [middle]})
    assert found["life", None] == pytest.approx(len(damages), rel=1e-5)
    assert found["damage", middle] == close(damages[middle - 1], 1e-5)


@pytest.mark.verify
def test_many_periods_in_leaps():
    damages = cycle_by_cycle(itertools.cycle([(560, 0)] * 3 + [(500, -300)] * 7))
    case = fatigue("aisi_4340", 0.46, stresses(560, 0, count=3), stresses(500, -300, count=7))
    case["loading"]["period"] = "10 h"
    assert len(damages) > 50_000
    found = outputs(case | {"at": ["40002.5 h"]})
    assert found["life", None] == close(len(damages), 1e-4)
    assert found["damage", 40002.5] == close(damages[40001], 1e-5)


@pytest.mark.parametrize("method", ["auto", "form", "monte_carlo"])
def test_a_random_stress_fails_in_whole_cycles(method):
    block = {"max_stress": "S", "min_stress": {"formula": "-S"}}
    case = fatigue("aisi_4340", 0.46, block) | {
        "variables": {"S": normal("820 MPa", "40 MPa")},
        "at": [23.5],
    }
    edge = brentq(lambda s: cycle_by_cycle([(s, -s)] * 23, 2)[-1] - 0.46, 800, 901)
    assert_estimates(
        probabilities(case, method, **GENERAL[method]), [norm.sf(edge, 820, 40)], bias=1e-6
    )


def test_small_noise_under_stress_control_keeps_the_life():
    case = fatigue("aisi_4340", 0.46, stresses(700, -700), noise={"intensity": "0.01 MPa"})
    rows = probabilities(case | {"at": [184, 185]}, "sde", samples=500, seed=1)
    assert column(rows, "pf") == [0, 1]


def test_the_strain_life_curve():
    rows = analyse(a106(0.003), "deterministic")["tables"]["strain_life"]
    logs = np.log([column(rows, "strain_range"), column(rows, "life")])
    assert np.exp(np.interp(np.log([0.006, 0.01]), *logs)) == close([2074, 106], 0.03)


def test_total_life_is_initiation_plus_propagation():
    found = outputs(shipped("total_life"), inputs="median")
    assert math.ceil(found["initiation_life", None]) == 894
    assert found["propagation_life", None] == close(96188, 0.002)
    assert found["life", None] == close(
        found["initiation_life", None] + found["propagation_life", None], 1e-12
    )
    rows = probabilities(shipped("total_life"), "integration", at=[5e4])
    assert column(rows, "pf") == close([1, norm.cdf(math.log((5e4 - 893.5) / 96188) / 0.3)], 1e-3)


@pytest.mark.verify
@pytest.mark.parametrize("method", ["sde", "form"])
def test_a_crack_delays_a_noisy_initiation(method):
    crack = {
        "geometry": {
            "type": "custom",
            "depth": "1 mm",
            "limit": "4 mm",
            "K": {"formula": "membrane * sqrt(depth)"},
        },
        "material": {
            "fatigue_growth": {
                "type": "paris",
                "C": 1e-9,
                "m": 3,
                "units": {"growth": "mm", "K": "MPa*mm^0.5"},
            }
        },
        "loading": {"blocks": [{"type": "cycles", "membrane": "100 MPa", "ratio": 0}]},
    }  # it lasts 1000 cycles
    case = a106(0.003, 110.86) | {"propagation": crack, "at": [900, 2037.5]}
    options = GENERAL[method] | ({"criterion": "exceedance"} if method == "form" else {})
    rows = probabilities(case, method, limit_states=["failure"], **options)
    assert column(rows, "pf") == [0, close(0.1378 if method == "sde" else 0.0961, 0.04)]


@pytest.mark.parametrize(
    ("case", "analysis", "words"),
    [
        (noisy_316("ito"), {"method": "integration"}, "use deterministic or sde"),
        (a106(0.003, 100), {"method": "auto"}, "criterion: exceedance"),
        (a106(0.003, 100), {"method": "sobol"}, "use deterministic or sde"),
        (a106(0.003, 100), {"method": "sde", "bridge": True}, "once in each cycle"),
        (a106(0.003), {"method": "sde"}, "use auto"),
        (shipped("two_lives"), {"method": "form", "criterion": "exceedance"}, "no meaning"),
        (noisy_316(), {"method": "sde", "scheme": "euler"}, 'lacks "step"'),
        (noisy_316(), {"method": "sde", "step": 5}, "has no unit"),
        (
            noisy_316(creep_strain=norton(phi=0.5)["creep_strain"]),
            {"method": "sde"},
            "steady creep",
        ),
        (noisy_316(library="a36"), {"method": "sde"}, "a36_fields"),
        (noisy_316(critical_damage=1.2), {"method": "sde"}, "critical_damage is impossible"),
        (
            noisy_316() | {"limit_states": {"x": {"output": "life", "below": "1 h"}}},
            {"method": "sde"},
            "cannot be judged",
        ),
        (with_material("creep_damage", drop=["hardening"]), {"method": "sde"}, 'lacks "hardening"'),
        (
            creep({"library": "a36_fields", "critical_damage": 0.2}, "9 ksi"),
            {"method": "deterministic"},
            'lacks "temperature"',
        ),
        (
            fatigue("aisi_4340", 0.4, stresses(1, 2)),
            {"method": "deterministic"},
            "above max_stress",
        ),
    ],
)
def test_refusals(case, analysis, words):
    ages = {} if "at" in case else {"at": ["1 h" if case["model"] == "creep_damage" else 1]}
    assert words in "".join(map(str, errors(case | ages | {"analyses": {"a": analysis}})))


@pytest.mark.parametrize(
    ("library", "stress", "temperature", "status"),
    [
        ("ss_316_1100f", "200 MPa", "593 degC", "ok"),
        ("ss_316_1100f", "150 MPa", "593 degC", "warning"),
        ("ss_316_1100f", "200 MPa", "650 degC", "warning"),
        ("a36_fields", "20 ksi", "1000 degF", "ok"),
        ("a36_fields", "20 ksi", "1112 degF", "warning"),
        ("a36_harmathy", "16 ksi", "1000 degF", "warning"),
    ],
)
def test_a_material_warns_outside_its_range(library, stress, temperature, status):
    case = creep({"library": library, "critical_damage": 0.2}, stress, temperature)
    assert analyse(case, "deterministic")["status"] == status


def test_a_material_takes_overrides_at_any_depth():
    material = {"library": "ss_316_1100f", "critical_damage": 0.2, "creep_strain": {"A": 1.16e-20}}
    material["initial_damage"] = {"type": "plastic_loading"}
    assert outputs(creep(material, "199 MPa"))["life", None] == close(2 * 839.784, 1e-5)


def test_the_materials_are_listed(cli):
    listing = cli("materials").stdout
    for name, entry in materials().items():
        assert f"{name}: " in listing
        assert "other_names" in entry or "source: Table 4." in cli("materials", name).stdout
    assert "did you mean" in cli("materials", "aisi_434", status=2).stderr


@pytest.mark.verify_after(1)
@pytest.mark.parametrize(("peak", "small"), [(560, 100), (640, 1000)])
def test_a_block_that_begins_to_do_damage_within_a_leap(peak, small):
    damages = cycle_by_cycle(itertools.cycle([(peak, -300)] + [(500, -500)] * small))
    case = fatigue(
        "aisi_4340", 0.46, stresses(peak, -300, count=1), stresses(500, -500, count=small)
    )
    case["loading"]["period"] = f"{1 + small} h"
    assert outputs(case)["life", None] == close(len(damages), 1e-4)


@pytest.mark.parametrize("method", ["integration", "monte_carlo"])
def test_the_hazard_of_fatigue_is_over_whole_cycles(method):
    case = a106(0.006) | {"at": [15, 16]}
    case["material"]["critical_damage"] = normal(0.08, 0.01)
    first, second = norm.sf(1 - 0.75 ** (np.array([15, 16]) / 55.65), 0.08, 0.01)
    row = analyse(case, method, hazard=True, **GENERAL[method])["tables"]["hazard"][1]
    assert_estimates([row], [math.log(first / second)], "hazard", 1e-3)


def test_all_methods_mean_the_same_by_the_damage():
    case = noisy_316() | {"at": ["1000 h"]}
    exact, simulated = (
        analyse(case, m, **GENERAL[m])["tables"]["statistics"][0] for m in ("integration", "sde")
    )
    assert simulated["mean"] == pytest.approx(exact["mean"], abs=4 * exact["std"] / 30_000**0.5)


def test_a_damage_of_one_is_never_reached_by_strain():
    assert outputs(fatigue("aisi_4340", 1, {"strain_range": 0.02}))["life", None] is None
    assert outputs(ductile(2e5, 1100, 5, 900, 0, critical_damage=1))["life", None] is None


@pytest.mark.parametrize(
    "case",
    [
        fatigue("aisi_4340", 0.46, {"strain_range": 0.6}),
        fatigue("aisi_4340", 0.46, stresses(2500, 2400)),
        creep({"library": "ss_316_1100f", "critical_damage": 0.2}, "200 MPa", at=["1e6 h"]),
        {
            "format": 1,
            "model": "ductile_damage",
            "material": {"library": "al_2024_t3", "critical_damage": 0.4},
        },
    ],
)
def test_what_cannot_be_right_is_doubted(case):
    assert analyse(case, "deterministic")["status"] == "warning"
