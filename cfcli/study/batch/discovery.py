"""The cases of a batch, the files that they name, and the order that they need."""

from __future__ import annotations

import glob
import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from cfcli.inputs.errors import InputError
from cfcli.inputs.yaml.document import Document, Fields, Raw, leaves
from cfcli.inputs.yaml.text import read_document
from cfcli.study.exit_status import refusal

_CASE_KEYS = {"format", "model", "variables", "material", "loading", "analyses", "limit_states"}


def find_cases(paths: Sequence[Path], out: Path) -> tuple[list[Path], list[str]]:
    """Return the cases, and what was left out. A broken file is a case, so that it is reported."""
    cases: dict[str, Path] = {}
    messages = []
    for given in paths:
        is_folder, is_empty = os.path.isdir(given), True  # noqa: PTH112
        found = list(_walk(given, out)) if is_folder else [given]
        of_programs = {file for path in found for file in _files_of_program(path)}
        for path in found:
            if is_folder and _real(path) in of_programs:
                messages.append(f"Left out {path}: it is an input of a case's external program")
                continue
            if reason := _why_no_case(path, is_named=not is_folder):
                messages.append(f"Left out {path}: {reason}")
                continue
            name, is_empty = unicodedata.normalize("NFC", path.stem).casefold(), False
            twin = cases.setdefault(name, path)
            if _real(twin.parent) / twin.name != _real(path.parent) / path.name:
                cause = f"so has {twin}, and their results would share one folder."
                fix = "rename one, or run them in separate batches."
                raise refusal(path, f"two cases have the name {path.stem}", cause, fix)
        if is_empty and is_folder:  # a gate must not pass because its cases have moved
            cause = "it holds no .yaml or .yml case, outside hidden folders and --out."
            raise refusal(given, "there is no case in this folder", cause, "check its path.")
    if not cases:
        raise refusal(paths[0], "there is no case to run", f"{messages[0]}.", "name a case file.")
    return list(cases.values()), messages


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, it bears a loop of links


def _walk(top: Path, out: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        cause, fix = f"{error.strerror}.", "check its permissions."
        raise refusal(error.filename, "the folder cannot be read", cause, fix)

    seen = {_real(top), _real(out)}
    for folder, folders, files in os.walk(top, onerror=refuse, followlinks=True):
        for name in sorted(folders):
            folders.remove(name)
            if not name.startswith(".") and (real := _real(Path(folder, name))) not in seen:
                seen.add(real)
                folders.append(name)
        for name in sorted(files):
            if name.lower().endswith((".yaml", ".yml")) and not name.startswith("."):
                yield Path(folder, name)


def _root(path: Path) -> Raw:
    with suppress(InputError):
        return read_document(path).root if os.path.isfile(path) else None  # noqa: PTH113
    return None


def _files_of_program(case: Path) -> set[Path]:
    """Return the templates and the files of a case's program, which may be YAML themselves."""
    root = _root(case)
    if not isinstance(root, Fields) or not isinstance(external := root.get("external"), Fields):
        return set()
    names = (name for key in ("templates", "files") for name in _texts(external.get(key)))
    return {_real(case.parent / name) for name in names if "\0" not in name} - {_real(case)}


def _why_no_case(path: Path, *, is_named: bool) -> str | None:
    root = _root(path)
    if not isinstance(root, Fields) or not root or "model" in root:
        return None
    if "law_format" in root:
        return "it is a fitted law"
    is_foreign = not is_named and _CASE_KEYS.isdisjoint(key.casefold() for key in root)
    return "it has none of the keys of a case" if is_foreign else None


def producers(cases: Sequence[Path], out: Path, values: Iterable[str]) -> dict[Path, set[Path]]:
    """Return, for each case, the others whose results it names, such as a fitted law."""
    top, by_name = _real(out), {case.stem: case for case in cases}
    found: dict[Path, set[Path]] = {}
    for case in cases:
        found[case] = set()
        for text in {*_texts(_root(case)), *values}:
            if text.lower().endswith((".yaml", ".csv")) and "\0" not in text:
                place = _real(case.parent / text)
                parts = place.relative_to(top).parts if place.is_relative_to(top) else ()
                if len(parts) == 3 and by_name.get(parts[0], case) != case:
                    found[case].add(by_name[parts[0]])
    return found


def files_of_patterns(document: Document) -> set[str]:
    """Return the names of the data files that a case's patterns, such as logs/*.csv, now match."""
    return {
        name
        for path, text in leaves(document.root)
        if "file" in path.split(".") and glob.has_magic(text) and not document.has_file(text)
        for name in document.files_like(text)
    }


def _texts(raw: Raw) -> Iterator[str]:
    return (text for _, text in leaves(raw))
