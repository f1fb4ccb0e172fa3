"""A progress bar on standard error, shown only on a terminal, and notices of long waits."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from typing_extensions import override

from cfcli.cli.output import remark
from cfcli.inputs.errors import printable
from cfcli.study import dispatcher


@contextmanager
def progress_bar() -> Iterator[dispatcher.Progress]:
    """Show a bar on standard error, and yield the function that moves it."""
    console = Console(stderr=True)
    # Without escape codes, Rich moves the cursor through the console of standard output.
    is_shown = console.is_terminal and not (console.legacy_windows and not sys.stdout.isatty())
    with _notices(), _bar(console) if is_shown else nullcontext(_unshown) as update:
        yield update


def _unshown(name: str, share: float | dispatcher.CallCount | None) -> None:
    pass


@contextmanager
def _bar(console: Console) -> Iterator[dispatcher.Progress]:
    from rich.progress import (
        BarColumn,
        Progress,
        TaskID,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.fields[calls]}"),
        console=console,
        transient=True,
    )
    tasks: dict[str, TaskID] = {}

    def update(name: str, share: float | dispatcher.CallCount | None) -> None:
        if isinstance(share, dispatcher.CallCount):
            bar.update(tasks[name], description=name, calls=f"{share.calls} calls")
        elif share is None:
            for task in tasks.values():
                bar.update(task, visible=False)
            tasks[name] = bar.add_task(f"{name}: loading", total=None, calls="")
        else:
            bar.update(tasks[name], description=name, total=1.0, completed=share)

    with bar:
        yield update


class _Notices(logging.Handler):
    @override
    def emit(self, record: logging.LogRecord) -> None:
        remark(printable(record.getMessage()))


@contextmanager
def _notices() -> Iterator[None]:
    logger, handler = logging.getLogger("cfcli"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
