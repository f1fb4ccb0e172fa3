"""Random plates and loadings against an independent integration, block after block."""

import numpy as np
import pytest

from support.crack_oracle import follow_plate
from support.helpers import close, load, outputs

WAYS = ("breakthrough", "fracture", "collapse", "creep_rupture")


def random_problem(seed, periods):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    p = {"t": 20.0, "w": between(80, 600), "a": between(1, 7), "E": 150e3, "m": between(2.2, 4)}
    p |= {"c": p["a"] * between(0.6, 4), "A": between(0.003, 0.05), "q": between(0.6, 0.9)}
    p |= {"C": between(1e-4, 1e-3) / 15 ** p["m"], "phi": between(0.35, 0.8), "A1": 1e-13}
    p |= {"A2": between(1e-24, 1e-22), "life": between(3e4, 1e6), "Kc": between(30, 150)}
    p |= {"flow": between(150, 400), "prior": float(rng.choice([0, 0, 500]))}
    blocks = []
    for _ in range(rng.integers(1, 4)):
        dwell = float(rng.choice([0, between(0.3, 10)]))
        count = between(300, 2e4) / (1 + dwell / 3) / periods
        loads = between(20, 100), between(5, 90), float(rng.choice([-1, 0, 0.3]))
        blocks.append((*loads, count, dwell, count * (dwell + 0.1)))
    return p, blocks


def as_case(p, blocks, recurs):
    units = {"stress": "MPa", "time": "h"}
    paris = {"type": "paris", "C": p["C"], "m": p["m"], "units": {"growth": "mm", "K": "MPa*m^0.5"}}
    written = [
        {"type": "cycles", "membrane": f"{m} MPa", "bending": f"{b} MPa", "ratio": r, "count": n}
        | {"dwell": f"{dwell} h", "duration": f"{hours} h"}
        for m, b, r, n, dwell, hours in blocks
    ]
    sizes = {"thickness": "t", "width": "w", "depth": "a", "half_length": "c"}
    return {
        "format": 1,
        "model": "crack_growth",
        "geometry": {"type": "plate_surface_crack"} | {k: f"{p[v]} mm" for k, v in sizes.items()},
        "material": {
            "elastic_modulus": f"{p['E']} MPa",
            "fracture_toughness": f"{p['Kc']} MPa*m^0.5",
            "flow_stress": f"{p['flow']} MPa",
            "fatigue_growth": paris | {"threshold": f"{p.get('threshold', 0)} MPa*m^0.5"},
            "creep_growth": {"type": "c_star", "A": p["A"], "q": p["q"]}
            | {"units": {"rate": "mm/h", "c_star": "N/mm/h"}},
            "creep_strain": {"type": "primary_secondary", "units": units}
            | {"primary": {"A": p["A1"], "m": 4, "phi": p["phi"]}}
            | {"secondary": {"A": p["A2"], "m": 8}},
            "creep_life": {"type": "formula", "formula": f"{p['life']} * (100 / stress)^5"}
            | {"units": units},
        },
        "procedure": {"closure": "r5"},
        "loading": {"blocks": written, "prior_service": f"{p['prior']} h"}
        | ({"period": f"{sum(block[-1] for block in blocks)} h"} if recurs else {}),
    }


def compare(p, blocks, periods):
    states, events = follow_plate(p, blocks, periods)
    ends = np.cumsum([block[-1] for block in blocks] * periods).tolist()
    # Close to its end a crack is so fast that only the age can be compared.
    whole = [i for i in range(len(states)) if ends[i] < 0.9 * min(events.values(), default=np.inf)]
    chosen = sorted({whole[0], whole[len(whole) // 2], whole[-1]}) if whole else []
    case = as_case(p, blocks, periods > 1) | {"at": [f"{ends[i]!r} h" for i in chosen or [0]]}
    found = outputs(case)
    for position, name in enumerate(["depth", "half_length", "creep_damage"]):
        values = [value for (output, _), value in found.items() if output == name]
        for i, value in zip(chosen, values, strict=False):
            assert value == close(states[i][position], 1e-3 if position == 2 else 1e-4), (name, i)
    problem = load(case).problem
    ended = min(events.get(name, np.inf) for name in WAYS[:2])
    for name in problem.limit_states.keys() - {"failure"}:
        state, expected = problem.limit_states[name], min(events.get(name, np.inf), ended)
        if name.endswith("_alone"):
            expected = events.get(name.removesuffix("_alone"), np.inf)
        if (life := state.life({})) > ends[-1] and expected == np.inf:
            continue
        assert life == close(expected, 1e-4), name
        if life:
            assert state.margin({}, life * 0.9999) > 0 >= state.margin({}, life * 1.0001), name


@pytest.mark.verify_after(4)
@pytest.mark.parametrize("seed", range(12))
def test_blocks_that_run_once(seed):
    compare(*random_problem(seed, 0.3), 1)


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.verify_after(1)
def test_periods_against_every_one_in_turn(seed):
    compare(*random_problem(seed, 40), 200)


@pytest.mark.parametrize("seed", range(200, 204))
def test_a_threshold_that_the_crack_grows_past(seed):
    p, blocks = random_problem(seed, 0.3)
    compare(p | {"threshold": 7.0}, [(m + b, 0.0, *rest) for m, b, *rest in blocks], 1)


@pytest.mark.verify
@pytest.mark.parametrize("periods", [1, 30, 300, 3000])
def test_many_more_histories(periods):
    for seed in range(1000, 1000 + {1: 300, 30: 100, 300: 60, 3000: 10}[periods]):
        compare(*random_problem(seed, periods / 4), periods)
