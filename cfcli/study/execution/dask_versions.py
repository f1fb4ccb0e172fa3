"""Check that a cluster's machines have the same Dask as this one, before any work is sent.

Dask itself only warns of a mismatch. The connection then fails, or the workers die, with errors
that do not name the cause.
"""

from __future__ import annotations

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from distributed import Security
from distributed.core import rpc
from distributed.versions import get_versions

from cfcli.inputs.errors import listed
from cfcli.study.exit_status import refusal

Reports = Mapping[str, Any]  # what Dask says of each machine's software, by words for the machine


async def ask_versions(scheduler: Any) -> Reports:
    """Ask the scheduler and its workers, with messages that every version of Dask understands."""
    own = await scheduler.versions()
    workers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
    return {"the scheduler": own} | {f"the worker {name}": each for name, each in workers.items()}


def ask_without_a_client(address: str, seconds: float) -> Reports:
    """Ask a scheduler to which Dask's client could not connect. It may give no answer."""

    async def ask() -> Reports:
        security = Security().get_connection_args("client")
        async with rpc(address, timeout=seconds, connection_args=security) as scheduler:
            return await asyncio.wait_for(ask_versions(scheduler), seconds)

    with suppress(Exception):  # each transport has its own kinds
        return asyncio.run(ask())
    return {}


def refuse_mismatch(address: str, reports: Reports) -> None:
    """Raise InputError if any machine has another Dask, or another minor version of Python."""
    ours = _essentials(get_versions())
    for machine, report in reports.items():
        theirs = _essentials(report)
        if names := [name for name in ours if theirs[name] != ours[name]]:
            there, here = (
                listed([f"{name} {each[name]}" for name in names], "and") for each in (theirs, ours)
            )
            raise refusal(
                address,
                f"there is a {'Python' if names == ['python'] else 'Dask'} version mismatch",
                f"{machine} has {there}, and this machine has {here}.",
                f"install {here} on every machine, and restart the scheduler and the workers.",
            )


def _essentials(report: Mapping[str, Any]) -> dict[str, str]:
    packages = report["packages"]
    python = ".".join(str(packages.get("python")).split(".")[:2])
    return {name: str(packages.get(name)) for name in ("dask", "distributed")} | {"python": python}
