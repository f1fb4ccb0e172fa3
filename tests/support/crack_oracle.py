"""Crack growth by plain summation and by SciPy's integrator, written apart from the product."""

import math

import numba
import numpy as np
from scipy.integrate import solve_ivp

ROOT_METRE = math.sqrt(1000)


@numba.njit
def plate_k(a, c, t, w, membrane, bending, finite):
    """At the deepest and the surface point, in MPa √mm."""
    x, r = a / t, min(a / c, c / a)
    r075 = r**0.75
    if a <= c:
        m = 1.13 - 0.09 * r + (0.89 / (0.2 + r) - 0.54) * x**2
        m += (0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24) * x**4
        g = 1.0, (1.1 + 0.35 * x**2) * math.sqrt(r)
        deep = 1 - (1.22 + 0.12 * r) * x + (0.55 - 1.05 * r075 + 0.47 * r075**2) * x**2
        surface = 1 - (0.34 + 0.11 * r) * x
    else:
        m = math.sqrt(r) * (1 + 0.04 * r) + 0.2 * r**4 * x**2 - 0.11 * r**4 * x**4
        g = math.sqrt(r), 1.1 + 0.35 * r * x**2
        deep = 1 - (2.11 - 0.77 * r) * x + (0.55 - 0.72 * r075 + 0.14 * r075**2) * x**2
        surface = 1 - (0.04 + 0.41 * r) * x + (0.55 - 1.93 * r075 + 1.38 * r075**2) * x**2
    size = m * math.sqrt(math.pi * a / (1 + 1.464 * r**1.65))
    if finite:
        size /= math.sqrt(max(math.cos(math.pi * c / w * math.sqrt(x)), 1e-12))
    return (membrane + deep * bending) * g[0] * size, (membrane + surface * bending) * g[1] * size


@numba.njit
def plate_stress(a, c, t, w, membrane, bending):
    area = 2 * a * c / (w * t)
    d = (1 - area) ** 2 + 2 * area * (a / t - area)
    s = bending + 3 * area * membrane
    return (s + math.sqrt(s * s + 9 * membrane**2 * d)) / (3 * d)


@numba.njit(nogil=True)
def cycle_by_cycle(v):
    """The benchmark plate as matched to the paper: the final depth and half-length of each sample.

    The columns of v are A, Fd, Cf, a0, c0/a0, l, t, w, dwell, Lcf, Lf, Rcf, Rf and the counts.
    """
    sizes = np.empty((len(v), 2))
    for i in range(len(v)):
        big_a, fd, cf, a, aspect, arm, t, w, dwell = v[i, :9]
        c, held = a * aspect, 0.0
        for block in range(7):
            creeps = block % 2 == 0
            force, ratio = (v[i, 9], v[i, 11]) if creeps else (v[i, 10], v[i, 12])
            membrane, bending, left = (
                -force / (w * t),
                6 * force * arm / (w * t * t),
                v[i, 13 + block],
            )
            while left > 0 and a < t and 2 * c < w:
                n, left = min(left, 1.0), left - 1
                ka, kc = plate_k(a, c, t, w, membrane, bending, False)
                ka, kc = max(ka, 0.0), max(kc, 0.0)
                da = n * cf * ((1 - ratio / 2) * ka / ROOT_METRE) ** 2.339
                dc = n * cf * ((1 - ratio) * kc / ROOT_METRE) ** 2.339
                if creeps:
                    stress, power = plate_stress(a, c, t, w, membrane, bending), 1 - 0.435 * 0.673
                    hours = ((held + n * dwell) ** power - held**power) / power
                    primary = (5.863e-13 * 0.565 * stress**4.233) ** 0.673 * hours
                    steady = (1.018e-25 * stress**9.407) ** 0.673 * n * dwell
                    common = big_a * (fd / stress) ** 0.673 * max(primary, steady)
                    da, dc = da + common * ka**1.346, dc + common * kc**1.346
                    held += n * dwell
                a, c = a + da, c + dc
        sizes[i] = a, c
    return sizes


def plate_columns(x):
    names = ["A", "Fd", "Cf", "a0", "geometry.half_length_ratio", "geometry.arm"]
    names += ["geometry.thickness", "geometry.width", "dwell", "Lcf", "Lf", "Rcf", "Rf"]
    return np.array([x[name] for name in [*names, *(f"n{i}" for i in range(1, 8))]]).T.copy()


def follow_plate(p, blocks, periods=1):
    """Block after block, in time. A block is (membrane, bending, ratio, count, dwell, hours).

    Returns the state (a, c, creep damage) after each block, and the age of each event met.
    """
    y, held, age, states, events = np.array([p["a"], p["c"], 0.0]), p.get("prior", 0.0), 0.0, [], {}
    t, w, redistributed = p["t"], p["w"], None

    def strain_rate(stress, time):
        return max(p["A1"] * p["phi"] * time ** (p["phi"] - 1) * stress**4, p["A2"] * stress**8)

    for membrane, bending, ratio, count, dwell, hours in blocks * periods:

        def driving(y, loads=(membrane, bending)):
            a, c = min(y[0], t * 0.999999), min(y[1], w * 0.499999)
            return plate_k(a, c, t, w, *loads, True), plate_stress(a, c, t, w, *loads)

        if dwell and redistributed is None:
            stress = driving(y)[1]
            times = np.geomspace(1e-12, 1e9, 400_001)
            strain = np.maximum(
                p["A1"] * p["phi"] * times ** (p["phi"] - 1) * stress**4, p["A2"] * stress**8
            )
            strain = np.append(0, np.cumsum((strain[1:] + strain[:-1]) / 2 * np.diff(times)))
            redistributed = np.interp(stress / p["E"], strain, times)

        def rates(s, y, ratio=ratio, count=count, dwell=dwell, held=held, t_red=redistributed):
            """By s, the cube root of the share of the block."""
            (ks, stress), time = driving(y), held + s**3 * count * dwell + 1e-300
            out = []
            for k, share in zip(ks, (1 - max(ratio, ratio / 2), 1 - ratio), strict=True):
                span = share * max(k, 0) / ROOT_METRE
                growth = p["C"] * span ** p["m"] * (span > p.get("threshold", 0))
                if dwell and k > 0:
                    c_star = strain_rate(stress, time) * k * k / stress
                    growth += dwell * p["A"] * c_star ** p["q"] * (1 + (time < t_red))
                out.append(growth)
            return 3 * s * s * count * np.array([*out, dwell / (p["life"] * (100 / stress) ** 5)])

        watched = {
            "breakthrough": lambda _, y: max(y[0] / t, 2 * y[1] / w) - 1,
            "fracture": lambda _, y: max(driving(y)[0]) / ROOT_METRE - p["Kc"],
            "collapse": lambda _, y: driving(y)[1] - p["flow"],
            "creep_rupture": lambda _, y: y[2] - 1,
        }
        watched["breakthrough"].terminal = watched["fracture"].terminal = True
        for name, event in watched.items():
            if event(0, y) >= 0:
                events.setdefault(name, age)
        if events.keys() & {"breakthrough", "fracture"}:
            break
        path = solve_ivp(rates, (0, 1), y, rtol=1e-10, atol=1e-13, events=list(watched.values()))
        for name, found in zip(watched, path.t_events, strict=True):
            if found.size:
                events.setdefault(name, age + hours * found[0] ** 3)
        if path.status:
            break
        y, held, age = path.y[:, -1], held + count * dwell, age + hours
        states.append(y)
    return states, events
