"""Make the folder in which a program's calls run, and keep the folders that are wanted."""

from __future__ import annotations

import hashlib
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from cfcli.disk import make_unique_folder
from cfcli.study.exit_status import refusal
from cfcli.study.external.one_call import Numbers, Reply


class CallFolders:
    """The folder that holds those of the calls. If none is given, a temporary one is made."""

    def __init__(self, parent: Path | None) -> None:
        self._parent, self._is_used = parent, False

    @property
    def parent(self) -> Path:
        """The folder, which is made when it is first needed. Raises InputError."""
        try:
            self._parent = self._parent or Path(tempfile.mkdtemp(prefix="cfcli-calls-"))
            self._parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            fix = "check the folder's permissions and free space, or give another --out."
            headline = "the folder for the program's calls cannot be made"
            raise refusal(self._parent or "TMPDIR", headline, f"{error.strerror}.", fix) from None
        self._is_used = True
        return self._parent

    def keep(self, reply: Reply, identity: str, inputs: Numbers) -> Path | None:
        """Give a call's folder its lasting name, in place of an earlier one of the same call."""
        if reply.folder is None and reply.files is None:
            return None
        key = hashlib.sha256(repr((identity, inputs)).encode()).hexdigest()[:12]
        kept = self.parent / f"{'call' if reply.outputs else 'failed'}-{key}"
        folder = reply.folder
        with suppress(OSError):  # It then stays under the name that it has.
            folder = folder or make_unique_folder(self.parent, "running-")
            for name, content in (reply.files or {}).items():
                if (folder / name).resolve().is_relative_to(folder.resolve()):
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
            shutil.rmtree(kept, ignore_errors=True)
            return folder.rename(kept)
        return folder

    def close(self) -> None:
        """Remove the folder if nothing is kept in it."""
        if self._parent and self._is_used:
            with suppress(OSError):
                self._parent.rmdir()
