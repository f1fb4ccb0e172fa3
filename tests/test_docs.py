"""The docs' examples run and give what they say, and their links lead somewhere."""

import re
from functools import cache

import pytest
import yaml

import cfcli
from cfcli.study.registry import METHODS, MODELS

from reference_pages.pages import FOLDER, pages
from support.helpers import ROOT, anchor, named, run
from verification.comparison import last_digit

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
CASE = r"(?s)```yaml\n(format:.*?)```"
SAMPLING = ("monte_carlo", "importance_sampling", "subset", "sde")
SLOW_PAGES = ("inspection_plan", "maintenance", "mcmc", "pipe_records", "surrogate")
EXAMPLES = [
    named(block, page.stem, SLOW_PAGES)
    for page in PAGES
    if "guides" not in page.parts  # test_guides.py follows those.
    for block in re.findall(CASE, page.read_text(encoding="utf-8"))
]
# What a comment may name: by the table, the column that holds the name, and that of the value.
NAMED = [
    ("outputs", "output", "value"),
    ("parameters", "parameter", "estimate"),
    ("sobol", "variable", "total"),
]
COLUMNS = {"pf": "probability", "life": "life", "value": "outputs", "at": "plan"}


def claimed(tables, name):
    """The last row that the name stands for, and its value."""
    for table, key, column in NAMED:
        if rows := [row for row in tables.get(table, []) if row[key] == name]:
            return rows[-1], rows[-1][column]
    row = tables[COLUMNS[name]][-1]
    return row, row[name]


@pytest.mark.parametrize("text", EXAMPLES)
def test_example(text):
    """A comment gives the true value, to within its last digit and a sampled row's error."""
    has_program = "\nexternal:" in text
    if has_program:
        analyses = cfcli.run(yaml.safe_load(text), allow_commands=True)["analyses"]
    else:
        analyses = run(text)
    claims = re.findall(r"^  (\w+): \{method.*# ([\w.]+): ([\d.]+(?:e-?\d+)?)", text, re.M)
    assert claims
    for analysis, name, figure in claims:
        row, value = claimed(analyses[analysis]["tables"], name)
        is_inspected = "\ninspections:" in text or "\nmaintenance:" in text
        is_sampled = analyses[analysis]["method"] in SAMPLING or is_inspected or has_program
        allowed = last_digit(figure) + (row["upper"] - row["lower"] if is_sampled else 0)
        assert allowed < 0.3 * float(figure)
        assert (value, row["status"]) == (pytest.approx(float(figure), abs=allowed), "ok")


@pytest.mark.parametrize(
    ("key", "name"),
    [*(("model", name) for name in MODELS), *(("method", n) for n in METHODS)],
)
def test_each_model_and_method_has_its_page(key, name):
    text = (ROOT / f"docs/explanations/{key}s/{name}.md").read_text(encoding="utf-8")
    assert text.startswith(f"# `{name}`\n")
    assert any(re.search(rf"\b{key}: {name}\b", block) for block in re.findall(CASE, text))
    assert "\n## Limits\n" in text


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


@cache
def anchors(page):
    return {anchor(heading) for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    broken = []
    for path, place in re.findall(r"\]\(([\w./-]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (place and place not in anchors(target)):
            broken.append(f"{path}#{place}")
    assert broken == []


def test_the_case_reference_is_current():
    stored = {page.name: page.read_text(encoding="utf-8") for page in FOLDER.glob("*.md")}
    assert stored == pages(), "run `make schema`"


def test_the_index_leads_to_every_explanation():
    index = (ROOT / "docs/README.md").read_text(encoding="utf-8")
    folder = ROOT / "docs/explanations"
    found = [*folder.glob("*.md"), *folder.glob("models/*.md")]
    assert [
        p.name for p in found if f"{p.relative_to(folder.parent).as_posix()})" not in index
    ] == []
