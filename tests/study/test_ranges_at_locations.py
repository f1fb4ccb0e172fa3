"""A range that only some locations leave marks only the rows that they can change."""

import pytest

from cfcli.report.answers.sentences import answers_of
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.sweep import load_study

from support.helpers import as_text, lognormal

HOT = (35, 760, 0.25)  # The rupture law of alloy_800h starts at 20 MPa and 600 degC.
COLD = (2, 300, 0)


def solved(folder, nodes, count=1, **options):
    """Each node has a stress, a temperature and a strain range. They are named from 100."""
    rows = [f"{100 + i},{s},{t},{e}" for i, (s, t, e) in enumerate(nodes)]
    (folder / "nodes.csv").write_text("\n".join(["node,s,t,e", *rows]), encoding="utf-8")
    columns = {"name": {"column": "node"}}
    columns |= {k: {"column": k, "unit": u} for k, u in [("s", "MPa"), ("t", "degC"), ("e", "%")]}
    blocks = [{"type": "hold", "stress": "s", "duration": "8000 h"}]
    blocks += [{"type": "cycles", "strain_range": "e", "count": count}]
    case = {
        "format": 1,
        "model": "damage_summation",
        "variables": {"s": "30 MPa", "t": "700 degC", "e": "0.3 %"},
        "material": {"library": "alloy_800h", "fatigue_life": {"factor": lognormal(0, 0.2)}},
        "loading": {
            "period": "1 yr",
            "part_period": "prorate",
            "temperature": "t",
            "blocks": blocks,
        },
        "locations": {"scatter": "shared", "table": {"file": "nodes.csv", "columns": columns}},
        "at": ["2 yr"],
        "analyses": {"a": {"method": "integration", "tolerance": 0.02, **options}},
    }
    (folder / "case.yaml").write_text(as_text(case), encoding="utf-8")
    study = load_study(folder / "case.yaml")
    return with_exhibits(run_study(study, ["a"], Threads(1)), study)


def marked(result):
    rows = result["analyses"]["a"]["tables"]["probability"]
    return {row["limit_state"] for row in rows if "out_of_range" in row["note_codes"]}


def test_the_cold_nodes_of_a_mesh_are_an_assumption_and_no_warning(tmp_path):
    result = solved(tmp_path, [HOT, *[COLD] * 12])
    assert marked(result) == set()
    texts = [d["text"] for d in result["analyses"]["a"]["note_details"] if "600 degC" in d["text"]]
    assert len(texts) == 1
    assert "and up to 11 more" in texts[0]
    assert "location 100 " not in texts[0]
    location = {answer.topic: answer.text for answer in answers_of(result)}["Location"]
    assert "location 100 governs" in location
    assert "s = 35 MPa, t = 760 degC" in location


def test_among_a_few_locations_a_cold_one_keeps_its_own_warning(tmp_path):
    assert marked(solved(tmp_path, [HOT, COLD])) == {"101"}


@pytest.mark.verify_after(1)
@pytest.mark.parametrize("other", [(8, 900, 0.25), (19, 830, 0.25)], ids=["cautious", "governs"])
def test_a_node_below_the_range_that_may_govern_marks_the_part(tmp_path, other):
    assert marked(solved(tmp_path, [HOT, other, *[COLD] * 11])) >= {"failure", "101"}


@pytest.mark.verify
def test_the_answers_name_the_node_and_the_mechanism_that_end_the_life(tmp_path):
    """Creep scatters widely, so it fails the rare early parts. Fatigue then overtakes it."""
    nodes = [(21, 740, 0.25), (21, 650, 0.6), *[(21, 610, 0.25)] * 11]
    result = solved(tmp_path, nodes, count=100, life_at=[0.3])
    found = {answer.topic: answer.text for answer in answers_of(result)}["Mechanism"]
    early, late = found.split("however")
    assert "location 100 is creep" in early
    assert "location 101 is fatigue" in late
