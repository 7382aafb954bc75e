"""Configs and logs for the tests of `mainsmeter watch`."""

import csv
import io

from rich.console import Console

from mainsmeter._service import Service
from mainsmeter_tools.board.scripts.watcher import Watcher


def config(*names, **more):
    currents = [{"name": name, "pin": 27 + k, "cal": 60.6} for k, name in enumerate(names)]
    return {"voltages": [{"pin": 26, "cal": 270}], "currents": currents, "rate_hz": 2000} | more


def watching(meter, every_cycle=True):
    return Watcher(Service(meter), every_cycle)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def drawn(screen, width=80, height=24):
    console = Console(file=io.StringIO(), width=width, height=height)
    console.print(screen)
    return console.file.getvalue()
