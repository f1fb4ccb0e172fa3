"""The lives and the posteriors of the Zhurkov paper."""

import math

from support.fit_cases import fit_case, fitted, zhurkov_creep
from support.helpers import analyse, column, normal, outputs, shipped
from verification.comparison import Row, Source, by_column, published, recomputed, relative

SOURCE = Source(
    "The Zhurkov model",
    "A paper on probabilistic creep-fatigue life by Zhurkov's model and its lethargy coefficient "
    "γ, with tests on HS40R and X20CrMoV121 steels. The copy at hand has no title page, and its "
    "equations are garbled, so they were derived anew. k is the gas constant in kJ/mol/K.",
)
K = 0.008314462618
PAPER_K = "0.008384 kJ/mol/K"
TEST = {"stress": "229.5 MPa", "time": "60.6 s", "temperature": "300 K"}
FATIGUE = [113.5, 112.5, 112.0, 111.7]
CREEP = {108.3: 0.1325, 130.0: 0.1824, 151.6: 0.2087, 173.3: 0.2223}


def case(stress, temperature, energy=344.4, lethargy=0.35, **material):
    lethargy = lethargy if isinstance(lethargy, dict) else f"{lethargy} kJ/mol/MPa"
    return {
        "format": 1,
        "model": "zhurkov",
        "material": {"activation_energy": f"{energy} kJ/mol", "lethargy": lethargy, **material},
        "loading": {"stress": stress, "temperature": temperature},
    }


def wave(mean, amplitude, unit, period, **more):
    sizes = {"mean": f"{mean} {unit}", "amplitude": f"{amplitude} {unit}"}
    return sizes | {"period": f"{period!r} s", **more}


def life(made, status):
    row = analyse(made, "deterministic")["tables"]["outputs"][0]
    assert row["status"] == status, row
    return row["value"]


@SOURCE.table("Table 8: γ from one test, in kJ/mol/MPa")
def lethargy():
    held, ramp, true_k = {"type": "held_test"}, {"type": "ramp_test"}, f"{K} kJ/mol/K"
    for label, test, k, figure in [
        ("Held stress, k = 0.008384", held, PAPER_K, "1.4500561"),
        ("Ramp, one Newton step", ramp | {"one_step": True}, PAPER_K, "1.5040025"),
        ("Ramp", ramp, PAPER_K, "1.5039951"),
        ("Held stress, true k", held, true_k, "1.4531501"),
        ("Ramp, true k", ramp, true_k, "1.5067521"),
    ]:
        found = outputs(case("200 MPa", "300 K", 418.4, test | TEST, gas_constant=k))
        printed = [published("1.4501", relative(1e-4))] * ((test, k) == (held, PAPER_K))
        yield Row(label, found["lethargy", None], *printed, recomputed(figure, relative(1e-6)))


@SOURCE.table("Table 8: fatigue life in cycles", [f"{stress} MPa" for stress in FATIGUE])
def fatigue_lives():
    held, tolerance = {"type": "held_test"} | TEST, relative(1e-4)
    for form, figures in {
        "asymptotic": "51929 163775 290843 410490",
        "bessel": "51829 163457 290276 409688",
        "exact": "51829 163457 290276 409688",
        "bound": "13708 43327 77029 108790",
    }.items():
        options = {"gas_constant": PAPER_K, "form": form}
        cases = [case(wave(s, s, "MPa", 0.1), "300 K", 418.4, held, **options) for s in FATIGUE]
        printed = [published("51929 163770 290840 410490", tolerance)] * (form == "asymptotic")
        found = [outputs(each)["cycles", None] for each in cases]
        yield Row(f"`{form}`", found, *printed, recomputed(figures, tolerance))


@SOURCE.table("Table 9: creep life in hours", [f"{stress} MPa" for stress in CREEP])
def creep_lives():
    """The first entry has the stated inputs. The third comes within 0.23% of the published values,
    but its swing of temperature is fitted to them, so that is no check."""
    for k, swing, form, figures in [
        (0.008384, 0, "exact", "303.65 87.563 30.554 12.242"),
        (0.008314, 0, "exact", "439.21 125.33 43.347 17.236"),
        (0.008314, 4.8, "asymptotic", "422.54 119.65 41.101 16.241"),
        (0.008314, 4.8, "bessel", "433.14 123.70 42.809 17.031"),
        (0.008314, 4.8, "exact", "433.42 123.78 42.835 17.041"),
    ]:
        heat, options = wave(898, swing, "K", 1), {"gas_constant": f"{k} kJ/mol/K", "form": form}
        status = "warning" if form == "asymptotic" else "ok"
        cases = [case(f"{s} MPa", heat, lethargy=g, **options) for s, g in CREEP.items()]
        printed = [published("(422.33) (119.62) (41.103) (16.278)")] * (k == 0.008384)
        found, label = [life(each, status) for each in cases], f"k = {k}, ±{swing} K, `{form}`"
        yield Row(label, found, *printed, recomputed(figures, relative(1e-4)))


@SOURCE.table("Life under waves of both stress and temperature, in hours")
def waves():
    """`cases/zhurkov.yaml`. The paper has no such case."""
    for lag, hours in {"0 deg": "19.183", "180 deg": "92.615"}.items():
        made = shipped("zhurkov")
        made["loading"]["temperature"]["lag"] = lag
        yield Row(f"One period, lag {lag}", life(made, "ok"), recomputed(hours, relative(5e-4)))
    for form, hours in {"exact": "34.271", "bessel": "32.889", "bound": "17.609"}.items():
        made = case(wave(120, 40, "MPa", 1), wave(850, 25, "K", math.pi), form=form)
        found = life(made, "ok" if form == "exact" else "warning")
        yield Row(f"Unrelated periods, `{form}`", found, recomputed(hours, relative(1e-4)))


def uniform(lower, upper):
    ends = {"lower": f"{lower} kJ/mol/MPa", "upper": f"{upper} kJ/mol/MPa"}
    return {"prior": {"distribution": "uniform"} | ends}


def fatigue(**law):
    tests = {"stress": FATIGUE, "stress_amplitude": FATIGUE}
    tests |= {"temperature": [300] * 4, "frequency": [10] * 4}
    data = fit_case({}, {"frequency": "Hz"}, **tests, life=[52750, 162440, 291160, 408190])["data"]
    return zhurkov_creep(**law) | {"data": data}


def raw(made, std):
    return {key: value for key, value in made.items() if key != "log_std"} | {"std": std}


POSTERIORS = {
    "Creep": (
        zhurkov_creep(),
        {
            "U₀": "365.07 2.450 361.49 368.59",
            "γ": "0.33673 0.01715 0.3117 0.3613",
            "`log_std`": "0.0926 0.0635 0.0374 0.2045",
        },
    ),
    "Fatigue": (
        fatigue(activation_energy={"prior": normal("418.4 kJ/mol", "50 kJ/mol")}, form="bessel"),
        {
            "U₀": "412.14 7.994 400.94 423.67",
            "γ": "1.42552 0.03569 1.3756 1.4770",
            "`log_std`": "0.0313 0.0305 0.0078 0.0850",
        },
    ),
    "Creep, U₀ fixed": (
        zhurkov_creep(activation_energy="344.4 kJ/mol"),
        {"γ": "0.19412 0.01456 0.1711 0.2171", "`log_std`": "0.519 0.203 0.297 0.894"},
    ),
    "Creep, error of 20 h": (
        raw(zhurkov_creep(activation_energy="344.4 kJ/mol", lethargy=uniform(0.05, 0.5)), "20 h"),
        {"γ": "0.16288 0.00337 - -"},
    ),
    "Fatigue, error of 2000 cycles": (
        raw(
            fatigue(
                activation_energy="418.4 kJ/mol",
                lethargy=uniform(1.4, 1.5),
                form="asymptotic",
                gas_constant=PAPER_K,
            ),
            2000,
        ),
        {"γ": "1.4500974 4.26e-5 - -"},
    ),
}
SUMMARY = ["Mean", "Standard deviation", "5%", "95%"]


def posterior(name, sampler="ensemble"):
    made, truths = POSTERIORS[name]
    found, analysis = fitted(made, "mcmc", seed=1, sampler=sampler)
    if name == "Fatigue":
        assert abs(column(analysis["tables"]["correlations"], "correlation")[1] - 0.99998) < 1e-5
    for row, (parameter, figures) in zip(found.values(), truths.items(), strict=True):
        assert (row["status"], row["r_hat"] <= 1.01, row["ess"] >= 400) == ("ok", True, True)
        allowed = [share * float(figures.split()[1]) for share in (0.1, 0.15, 0.2, 0.2)]
        label = f"{name}: {parameter}" + ", `metropolis`" * (sampler == "metropolis")
        ours = [row[key] for key in ("estimate", "std", "q05", "q95")]
        yield Row(label, ours, recomputed(figures, by_column(allowed, "see above")))


@SOURCE.table("Posteriors by `mcmc`", SUMMARY, slow=True)
def posteriors():
    """Against quadrature, for the paper's tests. It states no priors, so these are ours, as in
    `cases/fit_zhurkov.yaml`. The mean may be off by 0.1 standard deviations, the standard deviation
    by 15%, and a quantile by 0.2 standard deviations."""
    for name in list(POSTERIORS)[1:]:
        yield from posterior(name)
    yield from posterior("Fatigue, error of 2000 cycles", "metropolis")


@SOURCE.table("Posteriors that need longer chains", SUMMARY, slow=True)
def slow_posteriors():
    yield from posterior("Creep")
    yield from posterior("Fatigue", "metropolis")
