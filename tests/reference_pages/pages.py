"""Lay out every section of the schema as a table, on the page of the model that has it."""

import re
from dataclasses import dataclass

from cfcli.inputs.data.section import Data
from cfcli.inputs.descriptions import descriptions
from cfcli.inputs.distributions import DISTRIBUTION
from cfcli.inputs.errors import listed
from cfcli.inputs.unknowns import ToFit
from cfcli.inputs.variables import ByFormula
from cfcli.materials.included_law import Include
from cfcli.materials.life.constants import TemperatureTable
from cfcli.materials.life.law import LifeLaw
from cfcli.materials.specimens import Specimens
from cfcli.models.fatigue_damage.definition import Propagation
from cfcli.models.inspections.schema import InspectionTable
from cfcli.report.note_guide import KINDS, codes_of_kind, guide_to
from cfcli.solvers.method import Method
from cfcli.solvers.methods.inspection_plan import InspectionPlan
from cfcli.solvers.probability_method import ProbabilityMethod
from cfcli.study.noise_criterion import as_written
from cfcli.study.registry import METHODS, MODELS, CommonKeys, definition_of, written_method

from reference_pages.kinds import default_of, kind_of, unit_of
from support.helpers import ROOT, anchor, markdown_table

FOLDER = ROOT / "docs/reference"
COMMON = as_written(ProbabilityMethod)
GENERATED = "<!-- Written by `make schema`. To change it, edit the docstrings of the schema. -->"
TAGS = ("model", "method", "type", "distribution")
HEADER = ["Key", "Takes", "Unit", "Default", "Meaning"]
FIRST = """\
Every key of a case, from the schema that cfcli reads it with.
[Case files](../explanations/cases.md) explains the rules.

| Page | Keys |
|---|---|
| This one | Those of every case, and of values |
| [Analyses](analyses.md) | The options of each method |
| {models} | Those of one model |
| [Shared sections](shared.md) | Laws, records and whatever else several models take |
| [Notes](notes.md) | No keys, but the codes of the notes in results |

| A key takes | Write |
|---|---|
| number, integer | `0.3`, `30 %`, `1e6` |
| quantity | A number with its unit, such as `199 MPa`. It cannot be random |
| value | A number or quantity, a [distribution](#distribution-normal), a [formula](#formula), \
or the name of a variable. In a calibration, also [`fit`](#fit) |
| constant | A value, or a [table by temperature](#by_temperature) |
| age | A time, or a number of cycles or a strain, as the model's age is |

Every mapping also takes `source`, and any other value may be written \
`{{value: 199 MPa, source: drawing 7}}`.
[Reviewing an assessment](../explanations/review.md#sources) has the rules.

The column Unit gives the dimension: any [unit](../explanations/cases.md#values-and-units) of that
dimension will do. Where it is empty, the key is a plain number, or its meaning says
what it follows."""


@dataclass(frozen=True)
class Place:
    page: str
    heading: str


def fields(section):
    return {
        field.key: (field, kind_of(field.annotation)) for field in section.model_fields.values()
    }


def tag(section):
    """The key and value that select it, if any do."""
    for key, (_, kind) in fields(section).items():
        if key in TAGS:
            return key, ", ".join(kind.choices).replace("`", "")
    return None


def reachable(section, path=(), found=None):
    """Each section below this one, with the keys that first lead to it."""
    found = {} if found is None else found
    for key, (_, kind) in fields(section).items():
        if key == "creep_strain" and issubclass(section, LifeLaw):
            continue  # its sections are named after the material's own key
        for inner in kind.sections:
            if inner not in found:
                label = label_of(inner) if len(kind.sections) > 1 else None
                found[inner] = (*path, (key, label))
                if inner is not Propagation:  # its sections belong to crack_growth
                    reachable(inner, found[inner], found)
    return found


def label_of(section):
    """What tells it from the other sections that its key takes."""
    marks = [key for key in required(section) if key in ("include", "library")]
    marks += ["file"] * (section is InspectionTable)
    return tag(section)[1] if tag(section) else next(iter(marks), None)


def required(section):
    return [key for key, (field, _) in fields(section).items() if field.is_required]


def heading(path):
    return "`" + ".".join(f"{key} ({label})" if label else key for key, label in path) + "`"


def places():
    found = {CommonKeys: Place("README", "Every case")}
    found |= {kind: Place("analyses", f"`{tag(kind)[1]}`") for kind in map(written_method, METHODS)}
    found |= {s: Place("analyses", heading(path)) for s, path in reachable(COMMON).items()}
    for section, path in reachable(written_method("inspection_plan")).items():
        found.setdefault(section, Place("analyses", heading((("inspection_plan", None), *path))))
    for section, path in reachable(CommonKeys).items():
        if section not in found or path[0][0] == "at":
            found[section] = Place("README", heading(path))
    for section in kind_of(DISTRIBUTION.form).sections:
        found[section] = Place("README", f"`distribution: {tag(section)[1]}`")
    for section, key in {ByFormula: "formula", ToFit: "fit"}.items():
        found[section] = Place("README", f"`{key}`")
    found[TemperatureTable] = Place("README", "`by_temperature`")
    for section in reachable(TemperatureTable):
        found[section] = Place("README", "An entry of `by_temperature`")
    found[Data] = Place("shared", "A data file")
    found[Specimens] = Place("shared", "Tests")
    found[Include] = Place("shared", "A fitted rate law")
    return found | {s: place for s, place in model_places().items() if s not in found}


def model_places():
    below = {name: reachable(definition_of(name)) for name in MODELS}
    found = {definition_of(name): Place(name, "Top level") for name in MODELS}
    shared = {}
    for name, sections in below.items():
        for section, path in sections.items():
            users = [user for user in below if section in below[user]]
            if users == [name]:
                found[section] = Place(name, heading(path))
            elif name == users[0]:
                is_inner = len(path) > 1 and path[0][0] in ("material", "loading")
                shared[section] = heading(path[is_inner:]), users
    titles = [title for title, _ in shared.values()]
    for section, (title, users) in shared.items():
        whose = f" of {listed(users, 'and')}" if titles.count(title) > 1 else ""
        found[section] = Place("shared", title + whose)
    return found


def prose(text):
    """On one line, and with no sign that Markdown would act on."""
    parts = " ".join((text or "").split()).split("`")
    parts[::2] = [re.sub(r"([*<])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts).replace("|", r"\|")


def link(section, page, where):
    place = where[section]
    keys = required(section)
    is_all = 0 < len(keys) == len(fields(section)) < 4 or label_of(section)
    text = f"`{{{', '.join(keys)}}}`" if is_all else "mapping"
    target = "" if place.page == page else f"{place.page}.md"
    return f"[{f'`{tag(section)[1]}`' if tag(section) else text}]({target}#{anchor(place.heading)})"


def table(section, keys, page, where):
    rows = []
    for key, (field, kind) in sorted(keys.items(), key=lambda item: not item[1][0].is_required):
        choices = [c if isinstance(c, str) else link(c, page, where) for c in kind.choices]
        meaning = descriptions(section).get(key)
        assert meaning or key in (*TAGS, "library"), f"{key} needs a docstring"
        cells = map(prose, [unit_of(kind), default_of(field, kind), meaning])
        rows.append([f"`{key}`", kind.prefix + ", ".join(choices), *cells])
    return markdown_table(HEADER, rows) if rows else ""


def described(section, where):
    place, keys = where[section], fields(section)
    lines = [prose(section.__doc__)]
    if (chosen := tag(section)) and len(keys[chosen[0]][1].choices) == 1:
        del keys[chosen[0]]
        lines += [f"Write `{chosen[0]}: {chosen[1]}`."] * (chosen[0] == "type")
    if issubclass(section, Method):
        common = [key for key in keys if key in COMMON.model_fields]
        if issubclass(section, InspectionPlan):  # These mean something else there.
            common = [key for key in common if key not in ("require", "survived")]
        keys = {key: entry for key, entry in keys.items() if key not in common}
        which = ", ".join(f"`{key}`" for key in common)
        lines.append(f"It takes the [common options](#common-options) {which}.")
    if issubclass(section, Data) and section is not Data:
        keys = {key: entry for key, entry in keys.items() if key not in Data.model_fields}
        page = "" if place.page == "shared" else "shared.md"
        lines.append(f"It takes the keys of [a data file]({page}#a-data-file), and these.")
    return [f"## {place.heading}", " ".join(lines).strip(), table(section, keys, place.page, where)]


NOTES = """Every [note](../explanations/results.md#notes) has one of these codes.
A code keeps its meaning in later releases, whereas the words of a note may change.
`cfcli explain CODE` prints the same texts, and [Warnings](../explanations/warnings.md) says how to
read and accept them."""


def note_codes():
    parts = []
    for kind, (heading, meaning) in KINDS.items():
        codes = codes_of_kind(kind)
        rows = [[f"[`{code.key}`](#{code.key})", code.meaning] for code in codes]
        order = " The most serious come first." * kind.is_doubt
        parts += [f"## {heading}", f"Their kind is `{kind}`. {meaning}{order}"]
        parts.append(markdown_table(["Code", "Meaning"], rows))
        for code in codes:
            points = [
                f"- **{title}{'.' * (title[-1] != '?')}** {text}"
                for title, text in guide_to(code).items()
            ]
            parts += [f"### `{code.key}`", code.meaning, "\n".join(points)]
    return "\n\n".join(parts)


def pages():
    """The text of each, by its file's name."""
    where = places()
    anchors = [(place.page, anchor(place.heading)) for place in where.values()]
    assert len(set(anchors)) == len(anchors), [a for a in anchors if anchors.count(a) > 1]
    models = ", ".join(f"[`{name}`]({name}.md)" for name in MODELS)
    common = {key: entry for key, entry in fields(COMMON).items() if key != "method"}
    notation = "The [first page](README.md) explains the columns."
    parts = {
        "README": ["# Case reference", FIRST.format(models=models)],
        "analyses": [
            "# Keys of an analysis",
            f"[Methods](../explanations/methods/README.md) says which to choose. {notation}",
            "## Common options",
            table(COMMON, common, "analyses", where),
        ],
        "notes": ["# Codes of notes", NOTES, note_codes()],
        "shared": ["# Sections that several models share", notation],
    } | {
        name: [
            f"# Keys of `{name}`",
            f"[This model](../explanations/models/{name}.md) also takes the "
            f"[keys of every case](README.md#every-case). {notation}",
        ]
        for name in MODELS
    }
    for section, place in sorted(where.items(), key=lambda item: item[0] in (Data, Include)):
        parts[place.page] += described(section, where)
    return {
        f"{name}.md": "\n\n".join(filter(None, [GENERATED, *blocks])) + "\n"
        for name, blocks in parts.items()
    }
