"""The starters of `cfcli new JOB`: a folder for each job, with its cases and synthetic data.

The guides begin with these files. A folder's main case is the one whose first line is a comment
that begins with `# Starter: `, and the rest of that line says what the job is.
"""

from pathlib import Path

from cfcli.quick_dataclass import dataclass

_MARK = "# Starter: "


@dataclass(frozen=True, kw_only=True)
class Starter:
    """The files that begin one job."""

    purpose: str
    case: Path

    def files(self) -> dict[str, bytes]:
        """Return the content of each file by its name, with the main case first."""
        others = sorted(path for path in self.case.parent.iterdir() if path.is_file())
        return {path.name: path.read_bytes() for path in (self.case, *others)}


def jobs() -> dict[str, Starter]:
    """Return the starter of each job, by the job's name."""
    found = {}
    for case in sorted(Path(__file__).parent.glob("*/*.yaml")):
        first_line = case.read_text(encoding="utf-8").partition("\n")[0]
        if first_line.startswith(_MARK):
            purpose = first_line.removeprefix(_MARK)
            found[case.parent.name] = Starter(purpose=purpose[0].upper() + purpose[1:], case=case)
    return found
