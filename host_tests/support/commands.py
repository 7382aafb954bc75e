"""The command line, run in this process."""

import contextlib
import functools
import io
import sys
from types import SimpleNamespace

import pytest
import typer.main

import mainsmeter
from mainsmeter_tools import cli

# Typer would build every command's parser again at each of some hundred calls.
typer.main.get_command = functools.cache(typer.main.get_command)


class Wire:
    """A transport to the fake board: what is sent runs here, under CPython."""

    def __init__(self):
        self.names = {}

    def exec_raw(self, code, timeout):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            try:
                exec(code, self.names)
            except (mainsmeter.MeterError, MemoryError) as error:
                return b"", f"{type(error).__name__}: {error}".encode()
        return printed.getvalue().replace("\n", "\r\n").encode(), b""


def command(capsys, *arguments):
    """Run the command line in this process."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ending:
        patch.setattr(sys, "argv", ["mainsmeter", *map(str, arguments)])
        cli.main()
    printed = capsys.readouterr()
    return SimpleNamespace(code=ending.value.code, out=printed.out, err=printed.err)


def refused(capsys, *arguments):
    result = command(capsys, *arguments)
    assert result.code == 1 and result.out == "" and "Traceback" not in result.err
    return " ".join(result.err.split())
