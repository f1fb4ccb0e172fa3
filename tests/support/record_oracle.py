"""Records, and their damage by means that share nothing with the product."""

import copy
from itertools import pairwise

import numpy as np
import rainflow
from scipy.integrate import quad
from scipy.optimize import brentq

from support.helpers import shipped

UNITS = {"time": "h", "stress": "MPa", "temperature": "K", "strain": "%"}
DAY = {
    "time": [0, 2, 9, 10, 12, 16, 17, 21, 24],
    "stress": [0, 90, 90, 60, 120, 120, 90, 90, 0],
    "temperature": [c + 273.15 for c in (300, 600, 600, 560, 620, 620, 600, 600, 300)],
    "strain": [0, 0.55, 0.55, 0.20, 0.60, 0.60, 0.35, 0.50, 0],
}


def only(record, *roles):
    return {role: record[role] for role in roles}


def written(record, *, repeat, **options):
    """As the rows of a case."""
    rows = [
        {role: f"{float(value)!r} {UNITS[role]}" for role, value in zip(record, row, strict=True)}
        for row in zip(*record.values(), strict=True)
    ]
    return {"history": {"rows": rows, "repeat": repeat, **options}}


def filed(record, folder, *, repeat, **options):
    path = folder / "record.csv"
    table = np.column_stack(list(record.values()))
    np.savetxt(path, table, "%.17g", ",", header=",".join(record), comments="")
    columns = {role: {"column": role, "unit": UNITS[role]} for role in record}
    return {"history": {"file": str(path), "columns": columns, "repeat": repeat, **options}}


def noisy(rows, seed=0, step=0.1):
    """A synthetic log: a daily start and stop, with drift and noise on every column."""
    rng, time = np.random.default_rng(seed), step * np.arange(rows)
    load = np.clip(3 * np.sin(np.pi * time / 24) ** 2, 0, 1) * (1 + 0.1 * np.sin(time / 70))
    return {
        "time": time,
        "stress": np.abs(100 * load + rng.normal(0, 3, rows) * load),
        "temperature": 573 + 280 * load + rng.normal(0, 2, rows),
        "strain": 0.5 * load + rng.normal(0, 0.03, rows),
    }


def header(loading, *laws, **changes):
    """The shipped case, with these of its laws."""
    case = copy.deepcopy(shipped("header_history", loading=loading, **changes))
    for law in {"creep_life", "fatigue_life"} - set(laws or ("creep_life", "fatigue_life")):
        del case["material"][law]
    return case


def larson_miller(stress, temperature, c=20.0, a0=34500.0, a1=-6000.0):
    """The damage in an hour."""
    with np.errstate(divide="ignore"):
        return 10.0 ** (c - (a0 + a1 * np.log10(stress)) / temperature)


def coffin_manson(per_cent):
    def miss(log):
        return 900 / 150e3 * np.exp(-0.11 * log) + 0.25 * np.exp(-0.55 * log) - per_cent / 200

    return np.exp(brentq(miss, -10, 400, xtol=1e-13)) / 2


def by_quad(rate, record, until=np.inf):
    """∫ rate(stress, temperature) dt, with values linear between rows."""
    rows, total = zip(record["time"], record["stress"], record["temperature"], strict=True), 0.0
    for (t0, *first), (t1, *last) in pairwise(rows):
        if t0 < min(t1, until):

            def at(t, t0=t0, t1=t1, first=first, last=last):
                return rate(
                    *(a + (b - a) * (t - t0) / (t1 - t0) for a, b in zip(first, last, strict=True))
                )

            total += quad(at, t0, min(t1, until), epsabs=0, epsrel=1e-10, limit=400)[0]
    return total


def by_rows(rate, record, nodes=12):
    """The same up to each row, by Gauss's rule in each."""
    shares, weights = np.polynomial.legendre.leggauss(nodes)
    points = (
        np.asarray(record[role])[:-1] + np.outer((shares + 1) / 2, np.diff(record[role]))
        for role in ("stress", "temperature")
    )
    return np.append(0.0, np.cumsum(weights / 2 @ rate(*points) * np.diff(record["time"])))


def cycles(series, *, closed=False):
    """(range, mean, count, first row, last row), by the `rainflow` package."""
    series = np.asarray(series, float)
    if closed:
        top = series.argmax()
        series = np.r_[series[top:], series[: top + 1]]
    return [cycle for cycle in rainflow.extract_cycles(series) if cycle[0]]


def bilinear(creep, fatigue):
    return np.minimum(fatigue + creep * 7 / 3, creep + fatigue * 7 / 3)


def header_pf(creep, fatigue, used=(0.0, 0.0), stds=(0.5, 0.4)):
    """With the header's lognormal factors, and any damage that does not scatter."""
    from scipy.stats import norm

    def given(z):
        f = used[1] + fatigue * np.exp(stds[1] * z)
        room = (1 - f * 7 / 3 if f < 0.3 else (1 - f) * 3 / 7) - used[0]
        return norm.pdf(z) * (norm.sf(np.log(room / creep) / stds[0]) if room > 0 else 1.0)

    kinks = [np.log((f - used[1]) / fatigue) / stds[1] for f in (0.3, 1.0) if f > used[1]]
    return quad(
        given, -10, 12, points=[k for k in kinks if -10 < k < 12], epsabs=0, epsrel=1e-9, limit=300
    )[0]
