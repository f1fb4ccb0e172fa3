"""Work in the form that goes to a cluster, where no file of ours can be read.

Large arrays and files travel apart from the work, named by their content, so that each is sent
once however many analyses, points or cases use it.
"""

from __future__ import annotations

import hashlib
import io
import pickle
import shutil
import threading
import uuid
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from cfcli.core.conditional import Undefined
from cfcli.disk import make_unique_folder
from cfcli.quick_dataclass import dataclass
from cfcli.study.case_source import Attachment
from cfcli.study.execution.executors import Abandoned, is_abandoned, stop_if_abandoned
from cfcli.study.execution.outcomes import Outcomes

_LARGE = 2**16  # bytes
_PIECE = 2**26
_KEPT = 4  # works that a worker holds ready

Store = Callable[[bytes], str]  # sends a piece unless it is there already, and gives its key


@dataclass(frozen=True, slots=True)
class Parcel:
    """A value that has been packed for a cluster, as the keys of its pieces.

    Its `notebooks` are the records of a NaN within it. Work writes to those, besides returning its
    outcome, so what a worker's copies hold must be brought back.
    """

    name: str
    keys: list[str]  # of its pieces; the first is the pickle itself
    notebooks: list[Undefined]


def pack(value: Any, store: Store) -> Parcel:
    """Pack a value into pieces, of which the large ones are stored only once."""
    notebooks: dict[int, Undefined] = {}
    apart: dict[int, tuple[Any, Any]] = {}

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: Any) -> Any:
            if isinstance(part, Undefined):
                notebooks[id(part)] = part
            is_large = (
                type(part) is np.ndarray and part.nbytes > _LARGE and not part.dtype.hasobject
            )
            if not (is_large or isinstance(part, Attachment)):
                return None
            if id(part) not in apart:
                apart[id(part)] = part, (len(apart), *_stored(part, store))
            return apart[id(part)][1]

    packer = Packer(stream := io.BytesIO())
    packer.dump(value)
    packer.dump(list(notebooks.values()))  # the same objects, since the pickler remembers them
    keys = [store(stream.getvalue()), *(key for _, entry in apart.values() for key in entry[1])]
    return Parcel(uuid.uuid4().hex, keys, list(notebooks.values()))


def _stored(part: Any, store: Store) -> tuple[list[str], tuple[str, str] | None]:
    """Store an array or a file. Return the keys of its pieces, and a file's name and checksum."""
    if not isinstance(part, Attachment):
        return [store(pickle.dumps(part, pickle.HIGHEST_PROTOCOL))], None
    keys, digest = [], hashlib.sha256()
    try:
        with part.path.open("rb") as file:
            while piece := file.read(_PIECE):
                digest.update(piece)
                keys.append(store(piece))
    except OSError:
        raise part.changed() from None
    if digest.hexdigest() != part.sha256:
        raise part.changed()
    return keys, (part.path.name, part.sha256)


_lock = threading.Lock()
_ready: dict[str, tuple[Any, list[Undefined]]] = {}
_files: weakref.WeakValueDictionary[tuple[str, str], Attachment] = weakref.WeakValueDictionary()


def perform(
    work: tuple[str, list[str]],
    tasks: tuple[str, list[str]] | list[int],
    pieces: Mapping[str, bytes],
) -> Outcomes | None:
    """Do some tasks on a worker. Each parcel is given by its name and its keys."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks.get(worker.get_current_task())
    token = is_abandoned.set(lambda: state is not None and state.state == "cancelled")
    try:
        function, notebooks = _opened(*work, pieces, worker.local_directory)
        own = (
            tasks if isinstance(tasks, list) else _opened(*tasks, pieces, worker.local_directory)[0]
        )

        def checked(task: Any) -> Any:
            stop_if_abandoned()
            return function(task)

        outcomes = Outcomes.of(checked, own)
    except Abandoned:
        return None
    finally:
        is_abandoned.reset(token)
    return replace(outcomes, remarks=[each.inputs for each in notebooks])


def _opened(
    name: str, keys: Sequence[str], pieces: Mapping[str, bytes], folder: str
) -> tuple[Any, list[Undefined]]:
    """Return a parcel's value and notebooks. One that has a name is kept for its next tasks."""
    with _lock:
        opened = _ready.pop(name) if name in _ready else _unpack(keys, pieces, folder)
        if name:
            _ready[name] = opened
            for old in list(_ready)[:-_KEPT]:
                del _ready[old]
    return opened


def _unpack(
    keys: Sequence[str], pieces: Mapping[str, bytes], folder: str
) -> tuple[Any, list[Undefined]]:
    apart: dict[int, Any] = {}

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, entry: Any) -> Any:
            number, own, file = entry
            if number not in apart:
                content = [pieces[key] for key in own]
                apart[number] = _written(content, file, folder) if file else pickle.loads(*content)
            return apart[number]

    unpacker = Unpacker(io.BytesIO(pieces[keys[0]]))
    return unpacker.load(), unpacker.load()


def _written(content: list[bytes], file: tuple[str, str], folder: str) -> Attachment:
    """Write a file of the case on the worker. It is deleted with the last work that names it."""
    if (attachment := _files.get(file)) is None:
        place = make_unique_folder(Path(folder), "cfcli-")
        attachment = Attachment(place / file[0], file[1])
        weakref.finalize(attachment, shutil.rmtree, place, ignore_errors=True)
        with attachment.path.open("wb") as copy:
            copy.writelines(content)
        _files[file] = attachment
    return attachment
