"""A crack's whole curve by `auto`, against the dearest of its ages alone."""

from benchmarks.harness import race, report, shipped, solver

OPTIONS = {"method": "auto", "seed": 1, "limit_states": ["deep"]}


def main() -> None:
    case = shipped("plate_crack")
    case["limit_states"] = {"deep": {"output": "depth", "above": "20 mm"}}
    ages = [f"{hours} h" for hours in range(20, 401, 20)]
    sides = {age: solver(case | {"at": [age]}, **OPTIONS) for age in (*ages[::4], ages[-1])}
    sides["curve"] = solver(case | {"at": ages}, life_at=[1e-4], **OPTIONS)
    seconds, answers = race(sides, rounds=2)
    curve, rows = seconds.pop("curve"), answers.pop("curve")["probability"]
    for (alone,) in (tables["probability"] for tables in answers.values()):
        (shared,) = (row for row in rows if row["at"] == alone["at"])
        assert shared["status"] == "ok"
        assert abs(shared["pf"] / alone["pf"] - 1) < 0.03
    print(f"  twenty ages and a life: {curve:.1f} s")
    report("time against the dearest single age", curve / max(seconds.values()), 3, at_most=True)
