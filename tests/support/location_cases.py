"""Cases with locations, and what independent quadrature gives for them."""

import copy
import csv

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

from support.helpers import CASES, shipped

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def any_fails(betas, rho):
    """The probability that any of some equicorrelated standard normals exceeds its β."""
    if rho == 1:
        return norm.sf(betas.min())

    def given(z):
        own = (betas - np.sqrt(rho) * z) / np.sqrt(1 - rho)
        return -norm.pdf(z) * np.expm1(norm.logcdf(own).sum())

    return quad(given, -9, 12, epsabs=0, epsrel=1e-8, limit=200)[0]


def with_sets(case, sets, scatter="independent", **more):
    """The case at locations L0, L1, ..., each with one of the `sets`."""
    entries = [{"name": f"L{i}", "set": each} for i, each in enumerate(sets)]
    return case | {"locations": {"scatter": scatter, "list": entries, **more}}


def rewritten(case, changes):
    """The case without locations that has these values, by variable or by path."""
    case = copy.deepcopy(case)
    for path, value in changes.items():
        *keys, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = case["variables"] if path.split(".")[0] in case.get("variables", ()) else case
        for key in keys:
            node = node[key]
        node[last] = value
    return case


def shipped_pits():
    """The name, the depth and the length of each pit of cases/pit_list.csv, in mm."""
    with (CASES / "pit_list.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [(r["Feature"], float(r["Depth (mm)"]), float(r["Length (mm)"])) for r in rows]


def pit_case(folder, pits, **changes):
    """The shipped case of pits, with a table of these ones in the folder."""
    lines = ["Feature,Depth (mm),Length (mm)", *(",".join(map(str, pit)) for pit in pits)]
    (folder / "pits.csv").write_text("\n".join(lines))
    case = shipped("pit_list", **changes)
    case["locations"]["table"]["file"] = str(folder / "pits.csv")
    return case


def pit_chances(pits, years):
    """The probabilities of the case of pits, by the names of its limit states.

    Given the pressure and its own rate, a pit fails where its normal sizing error takes it beyond a
    critical depth, which solves the equation of the burst pressure. The rest is Gauss quadrature.
    """
    _, depths, lengths = (np.array(each) for each in zip(*pits, strict=True))
    ratio = (8 + 0.3 * _NODES)[:, None] / (2 * 428 * 8 / 508)
    bulging = np.sqrt(1 + 0.8 * lengths**2 / (508 * 8))
    burst = 8 * (1 - ratio) / (0.85 * (1 - ratio / bulging))  # as (pressure, pit)
    burst, leak = np.where((burst < 8) & (ratio < bulging), burst, np.inf), np.full_like(burst, 6.4)
    grown = depths[:, None] + 0.1 * np.exp(0.3 * _NODES) * years
    found = {}
    for mode, critical in (("failure", np.minimum(burst, leak)), ("leak", leak), ("burst", burst)):
        given = np.minimum(norm.sf((critical[..., None] - grown) / 0.4) @ _WEIGHTS, 1 - 1e-16)
        found[mode] = -_WEIGHTS @ np.expm1(np.log1p(-given).sum(axis=1))
        names = (pit[0] + f".{mode}" * (mode != "failure") for pit in pits)
        found |= dict(zip(names, _WEIGHTS @ given, strict=True))
    return found
