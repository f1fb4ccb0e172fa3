"""The command that starts a case: for a job, with sample data, or for a model."""

import os
from contextlib import suppress
from pathlib import Path

import click

from cfcli.cli.common import deliver, refuse, say
from cfcli.cli.options import PATH
from cfcli.cli.starters import jobs
from cfcli.inputs.errors import choose_from, quoted


@click.command()
@click.argument("name", default="", metavar="[JOB|MODEL]", help="Leave it out to list them.")
@click.option(
    "--out", type=PATH, metavar="DIR", help="Write the case and its sample data into this folder."
)
def new(name: str, out: Path | None) -> None:
    """Print a commented starter case, or write it with its sample data."""
    from cfcli.study.registry import MODELS, starter

    starters = jobs()
    if not name and out is None:
        _list_starters()
        return
    if name in starters:
        files = starters[name].files()
    elif name in MODELS:
        files = {f"{name}.yaml": starter(name).encode()}
    else:
        headline = f"there is no job or model {quoted(name)}" if name else "no job is named"
        fix = choose_from(name, [*starters, *MODELS])
        refuse("cfcli new", headline, "`cfcli new` lists the jobs and the models.", fix)
    case, *others = files
    if out is None:
        deliver(files[case].decode().replace("\r\n", "\n"))
        if others:
            say(f"To get this case with its sample files: cfcli new {name} --out DIR")
    else:
        _write(files, out)
        path = str(out / case)
        command = f'cfcli run "{path}"' if " " in path else f"cfcli run {path}"
        say(f"Wrote {', '.join(files)} in {out}\nTo run it: {command}")


def _list_starters() -> None:
    from cfcli.study.registry import MODELS, definition_of

    groups = {
        "Jobs, each with sample data and a guide": {
            name: job.purpose for name, job in jobs().items()
        },
        "Models": {name: str(definition_of(name).__doc__).splitlines()[0] for name in MODELS},
    }
    width = max(len(name) for group in groups.values() for name in group)
    for heading, purposes in groups.items():
        lines = "".join(f"  {name:<{width}}  {purpose}\n" for name, purpose in purposes.items())
        deliver(f"{heading}:\n{lines}\n")
    say("To start a job:  cfcli new JOB --out DIR\nTo start a case: cfcli new MODEL > part.yaml")


def _write(files: dict[str, bytes], folder: Path) -> None:
    """Write all of the files or none, and never over one that is there."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        cause = "a starter is never written over your files, so nothing was written."
        refuse(folder, f"this folder already has {', '.join(taken)}", cause, "name a new folder.")
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            with suppress(OSError):
                path.unlink()
        cause = f"the system says: {error.strerror}."
        refuse(folder, "cannot write the starter here", cause, "give --out a folder of your own.")
