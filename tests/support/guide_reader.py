"""Follow a guide's page as a reader would, in the current folder, and check all that it shows.

- Each line of an `sh` block is run. It is `cfcli ...`, perhaps with `> FILE`, or `cd`, `cp` or
  `mkdir`. It must end with status 0, unless its comment says `exit status N`. It must give no
  warning, unless its comment has the word `warning`, and then it must give one.
- A `text` block quotes the output of the last `sh` block. Line breaks and spaces do not count, and
  `...` skips any text. A number may be off by its last digit or by TOLERANCE.
- Each number in **bold** is one that the last `sh` block printed, perhaps rounded.
- A `yaml` block is a part of one of the YAML files, from which keys and items may be left out.
  A `csv` or `python` block is a part of the text of a file.

An HTML comment on the line before a block changes what is done with it:

    <!-- edit FILE at PATH without KEY,KEY -->  the block's keys replace those at the dotted PATH
    <!-- try FILE at PATH without KEY,KEY -->   the same in a copy, which must be a valid case
    <!-- save FILE -->                          the block is written to the file
    <!-- not checked -->

`at` and `without` are optional.
"""

import json
import os
import re
import shlex
import shutil
from pathlib import Path

import yaml
from click.testing import CliRunner

from cfcli.cli.main import app

from support.helpers import as_text

# Runs are seeded, but another processor or library may draw other samples.
TOLERANCE = 0.03
_BLOCK = r"(?ms)(?:^<!-- ([^\n]*) -->\n+)?^```(\w*)\n(.*?)^```$"
_NUMBER = r"(?<![\w.])\d+(?:[ \u202f\u00a0]\d{3}(?![\d.]))*(?:\.\d+)?(?:e[-+]?\d+)?"
_DURATION = r"\b[\d.]+ m?s\b(?=[,)])"  # of a run, as in (auto, 1.3 s, seed 1)
_INSTRUCTION = r"(edit|try|save) (\S+)(?: at (\S+))?(?: without (\S+))?"
_NEED_NO_RESULTS = ("new", "columns", "materials", "explain")


def _numbers(text):
    return [re.sub(r"\s", "", figure) for figure in re.findall(_NUMBER, text)]


def _agrees(quoted, printed):
    digits, _, exponent = quoted.partition("e")
    is_whole = quoted.isdigit()
    last_digit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    allowed = max(last_digit * (0.5 if is_whole else 1.001), TOLERANCE * float(quoted))
    return abs(float(quoted) - float(printed)) <= allowed


def _words(text):
    return re.findall(r"\w+|\S", text)


def _words_and_numbers(text):
    text = re.sub(_DURATION, "0 s", text).replace("\\", "/")
    parts = re.split(f"({_NUMBER})", text)
    for index, part in enumerate(parts):
        yield from [(True, *_numbers(part))] if index % 2 else [(False, w) for w in _words(part)]


def is_quoted_from(quote, output):
    """Tell whether the output has the pieces of the quotation, in their order."""
    printed, start = list(_words_and_numbers(output)), 0
    for piece in quote.split("..."):
        wanted = list(_words_and_numbers(piece))
        for first in range(start, len(printed) - len(wanted) + 1):
            if all(
                _agrees(a, b) if is_number and is_other else a == b
                for (is_number, a), (is_other, b) in zip(wanted, printed[first:], strict=False)
            ):
                start = first + len(wanted)
                break
        else:
            return False
    return True


def _is_part(part, whole):
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _is_part(value, whole[key]) for key, value in part.items())
    if isinstance(part, list) and isinstance(whole, list):
        return all(any(_is_part(item, other) for other in whole) for item in part)
    return part == whole


def is_within(part, whole):
    """Tell whether the data are a part of the whole, at any depth."""
    inner = whole.values() if isinstance(whole, dict) else whole if isinstance(whole, list) else []
    return _is_part(part, whole) or any(is_within(part, value) for value in inner)


class GuideReader:
    """Follows one page. Unless it `solves`, it validates each case that the page would run."""

    def __init__(self, *, solves):
        self.solves, self.home = solves, Path.cwd()
        self.output, self.commands, self.validated = "", 0, set()

    def follow(self, page):
        """Do and check everything on the page, in its order."""
        *parts, last = re.split(_BLOCK, page)
        for prose, instruction, language, text in zip(*[iter(parts)] * 4, strict=True):
            self._check_figures(prose)
            if instruction == "not checked":
                continue
            if instruction:
                self._change(text, *re.fullmatch(_INSTRUCTION, instruction).groups())
            elif language == "sh":
                self.output = ""
                for line in filter(str.strip, text.replace("\\\n", " ").splitlines()):
                    self._run(line)
            elif language == "text":
                is_right = not self.solves or is_quoted_from(text, self.output)
                assert is_right, f"the page quotes\n{text}\nbut the output is\n{self.output}"
            else:
                self._check_excerpt(language, text)
        self._check_figures(last)

    def _check_figures(self, prose):
        printed = _numbers(self.output)
        for bold in re.findall(r"(?s)\*\*(.+?)\*\*", prose) if self.solves else []:
            for figure in _numbers(bold.replace("\n", " ")):
                is_printed = any(_agrees(figure, other) for other in printed)
                assert is_printed, f"the page says {bold}, but the output is\n{self.output}"

    def _check_excerpt(self, language, text):
        if language == "yaml":
            files = [yaml.safe_load(path.read_bytes()) for path in self.home.rglob("*.yaml")]
            assert is_within(yaml.safe_load(text), files), f"no file has\n{text}"
        else:
            paths = [path for path in self.home.rglob("*") if path.is_file()]
            files = [path.read_text("utf-8", "replace") for path in paths]
            pieces = [piece.strip() for piece in text.split("...")]
            assert any(all(p in file for p in pieces) for file in files), f"no file has\n{text}"

    def _change(self, text, action, name, place, dropped):
        path = Path(name)
        if action != "save":
            section = case = yaml.safe_load(path.read_bytes())
            for key in place.split(".") if place else []:
                section = section[int(key) if isinstance(section, list) else key]
            for key in dropped.split(",") if dropped else []:
                del section[key]
            section.update(yaml.safe_load(text))
            text = as_text(case)
        if action != "try":
            path.write_text(text, encoding="utf-8")
        elif self.solves:
            trial = path.with_name("trial.yaml")
            trial.write_text(text, encoding="utf-8")
            self._cfcli(["validate", str(trial)], "")
            trial.unlink()

    def _run(self, line):
        words, comment = shlex.split(line, comments=True), line.partition(" # ")[2]
        match words:
            case []:
                pass
            case ["cd", folder]:
                os.chdir(folder)
            case ["mkdir", folder]:
                Path(folder).mkdir()
            case ["cp", source, target]:
                shutil.copy(source, target)
            case ["cfcli", command, *_] if self.solves or command in _NEED_NO_RESULTS:
                self._cfcli(words[1:], comment)
            case ["cfcli", "run", case, *_]:
                text = Path(case).read_text(encoding="utf-8")
                if "include: results/" not in text and case not in self.validated:
                    self.validated.add(case)
                    result = CliRunner().invoke(app, ["validate", case], catch_exceptions=False)
                    assert result.exit_code == 0 or "exit status 2" in comment, result.output
            case _:
                assert words[0] == "cfcli", f"a guide needs nothing but cfcli: {line}"
        self.commands += 1

    def _stored_results(self):
        return {(path, path.stat().st_mtime_ns) for path in self.home.rglob("result.json")}

    def _cfcli(self, words, comment):
        arguments, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        before = self._stored_results()
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        shown = f"cfcli {shlex.join(words)}\n{result.output}"
        status = re.search(r"exit status (\d+)", comment)
        assert result.exit_code == (int(status[1]) if status else 0), shown
        warns = ": warning: " in result.stderr or "\nWarnings\n" in result.stdout
        for path, _ in self._stored_results() - before:
            analyses = json.loads(path.read_bytes())["analyses"]
            warns |= any(analysis["status"] == "warning" for analysis in analyses.values())
        assert warns == bool(re.search(r"(?<!no )\bwarning", comment)), f"warns: {warns}\n{shown}"
        if target:
            Path(target).write_text(result.stdout, encoding="utf-8")
        self.output += result.output
