"""The commands. Each imports what it needs when it runs, so that --help is instant."""

import atexit
import gc
import io
import json
import os
import sys
from pathlib import Path
from typing import Any

import click
from typing_extensions import override

from cfcli import __version__
from cfcli.cli.archive import archive, verify
from cfcli.cli.batch import batch
from cfcli.cli.columns import columns
from cfcli.cli.common import deliver, end_with, refuse, tell
from cfcli.cli.compare import compare
from cfcli.cli.explain import explain
from cfcli.cli.last_resort import never_status_one
from cfcli.cli.new import new
from cfcli.cli.output import remark
from cfcli.cli.rainflow import rainflow
from cfcli.cli.report import report
from cfcli.cli.run import run, validate
from cfcli.inputs.errors import Diagnostic, InputError, choose_from, quoted
from cfcli.study.exit_status import Exit


class _Commands(click.Group):
    """The commands, which end with a message and a status in place of a traceback."""

    @override
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            tell(error.diagnostics)
            end_with(Exit.BAD_INPUT)
        except KeyboardInterrupt:
            remark("Interrupted.")
            end_with(Exit.INTERRUPTED)

    @override
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use, and not of the alphabet


def _show_version(_: click.Context, __: click.Parameter, is_wanted: bool) -> None:
    if is_wanted:
        deliver(f"cfcli {__version__}\n")
        end_with(Exit.DONE)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version.",
)
def app() -> None:
    """How likely is a hot, cycled metal part to have failed by a given age?"""


for command in (
    run,
    validate,
    explain,
    report,
    compare,
    batch,
    archive,
    verify,
    columns,
    rainflow,
    new,
):
    app.add_command(command)


@app.command()
@click.argument("name", default="", help="Show this one's constants.")
def materials(name: str) -> None:
    """List the materials that a case may name under material.library."""
    from cfcli.cli.materials import print_material, print_materials
    from cfcli.materials.library import known_as, materials

    if not name:
        print_materials(materials())
    elif known := known_as(name):
        print_material(known, materials()[known])
    else:
        cause, fix = "`cfcli materials` lists them.", choose_from(name, materials())
        refuse("cfcli materials", f"there is no material {quoted(name)}", cause, fix)


@app.command()
def schema() -> None:
    """Print the JSON Schema of case files, for editors."""
    from cfcli.study.registry import json_schema

    deliver(json.dumps(json_schema(), indent=1) + "\n")


@never_status_one()
def main() -> None:
    """Set the process up for speed, and run the command that was typed."""
    # Our matrices are small: BLAS threads would only spin on the cores that the samplers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and nothing needs collecting on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # the command was started with this stream closed
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that has no β must not stop a run
    if sys.argv[1:] and sys.argv[1].endswith((".yaml", ".yml")):
        cause = "a command, such as run or validate, comes before the case file."
        fix = f"write: cfcli run {sys.argv[1]}"
        tell([Diagnostic(file="cfcli", headline="no command is given", cause=cause, fix=fix)])
        sys.exit(Exit.BAD_INPUT)
    app(prog_name="cfcli")
