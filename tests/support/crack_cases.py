"""Cases of a crack in a wide plate, where K = S √(πa) and Paris's law has a closed form."""

import math

UNITS = {"growth": "mm", "K": "MPa*mm^0.5"}
PARIS = {"type": "paris", "C": 1e-12, "m": 3, "units": UNITS}
CREEP = {
    "creep_growth": {"type": "c_star", "A": 0.01, "q": 0.8}
    | {"units": {"rate": "mm/h", "c_star": "N/mm/h"}},
    "creep_strain": {"type": "norton", "A": 1e-14, "m": 4, "phi": 0.5}
    | {"units": {"stress": "MPa", "time": "h"}},
    "elastic_modulus": "150 GPa",
}
WIDE = {
    "type": "custom",
    "depth": "1 mm",
    "limit": "25 mm",
    "K": {"formula": "membrane * sqrt(pi * depth)"},
    "reference_stress": {"formula": "membrane"},
}
RATE = 1e-12 * (100 * math.sqrt(math.pi)) ** 3  # at a depth of 1 mm
LIFE = 2 * (1 - 25**-0.5) / RATE


def cycles(stress=100, **more):
    return {"type": "cycles", "membrane": f"{stress} MPa", "ratio": 0} | more


def hold(stress=100, **more):
    return {"type": "hold", "membrane": f"{stress} MPa"} | more


def crack(*blocks, law=None, material=None, loading=None, **more):
    return {
        "format": 1,
        "model": "crack_growth",
        "geometry": WIDE,
        "material": {"fatigue_growth": PARIS | (law or {})} | (material or {}),
        "loading": {"blocks": list(blocks or [cycles()])} | (loading or {}),
    } | more


def depth_after(n):
    return (1 - RATE * n / 2) ** -2
