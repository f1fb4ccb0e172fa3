"""cases/README.md lists every shipped case, and marks those that are there to show a doubt."""

import re

from support.helpers import CASES

INDEX = (CASES / "README.md").read_text(encoding="utf-8")
# Each row has the case's name, the target of its link, and its marks.
ROWS = re.findall(r"(?m)^\| \[(\S+)\]\((\S+)\) \| [^|]+ \|([^|]*)\|$", INDEX)


def test_each_case_has_one_row_that_links_to_it():
    names = sorted(path.name for path in CASES.glob("*.yaml"))
    assert sorted((name, link) for name, link, _ in ROWS) == [(name, name) for name in names]


def test_each_data_file_is_named():
    files = [path.name for path in CASES.glob("*.*") if path.suffix not in (".yaml", ".md")]
    assert [name for name in files if f"`{name}`" not in INDEX] == []


def test_a_doubt_is_marked_just_where_the_case_declares_one():
    for name, _, marks in ROWS:
        declares = "# Shows a doubt:" in (CASES / name).read_text(encoding="utf-8")
        assert ("Doubt" in marks) == declares, name
