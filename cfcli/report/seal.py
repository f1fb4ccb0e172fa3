"""The last line of a report's file, by which cfcli knows its own, unedited work.

It holds the file's name and hash. So making a report need not alter result.json, and a copy under
another name belongs to whoever made it.
"""

import hashlib
import re
from pathlib import Path
from typing import Literal

from cfcli.disk import is_link

REPORT = "report.html"
PLOTS = "plots"
_SEAL = rb"<!-- cfcli wrote ([\w./-]+), SHA-256 [0-9a-f]{64} -->\r?\n?"


def sealed(name: str, content: bytes) -> bytes:
    """Return a file's content with a line by which cfcli later knows it for its own."""
    digest = hashlib.sha256(content).hexdigest()
    return content + f"<!-- cfcli wrote {name}, SHA-256 {digest} -->\n".encode()


def report_files(folder: Path) -> dict[str, Literal["whole", "edited"]]:
    """Return the files of a report that cfcli wrote, under the names that they still have."""
    found: dict[str, Literal["whole", "edited"]] = {}
    plots = [] if is_link(folder / PLOTS) else sorted((folder / PLOTS).glob("*.svg"))
    for path in [folder / REPORT, *plots]:
        name = path.relative_to(folder).as_posix()
        try:
            content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
        except OSError:
            continue
        if (seal := re.search(_SEAL, content)) and seal[1].decode() == name:
            found[name] = "whole" if content == sealed(name, content[: seal.start()]) else "edited"
    return found
