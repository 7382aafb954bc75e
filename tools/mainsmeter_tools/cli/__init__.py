"""Flags and help: one module a command. Each imports its part of `commands` only when it runs."""

import os
import sys
from typing import Annotated

import typer

import mainsmeter
from mainsmeter_tools.display.terminal import err
from mainsmeter_tools.errors import UserError

from . import (
    backup,
    bench,
    calibrate,
    check,
    demo,
    deploy,
    emulate,
    history,
    replay,
    scope,
    status,
    watch,
)

app = typer.Typer(
    help="A mains energy monitor for MicroPython and CircuitPython boards.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _command in (
    demo.demo, replay.replay, check.check, deploy.deploy, status.status, calibrate.calibrate,
    watch.watch, scope.scope, history.history, backup.backup, backup.restore, emulate.emulate,
    bench.bench,
):  # fmt: skip
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mainsmeter {mainsmeter.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print it and stop."),
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="mainsmeter")
    except (UserError, mainsmeter.MeterError) as error:
        err.print(f"Error: {error}", style="red")
        sys.exit(1)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
