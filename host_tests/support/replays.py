"""`mainsmeter replay`, run on made-up waves."""

import json
from types import SimpleNamespace

import numpy as np

from support.commands import command


def save(folder, title="", **columns):
    path = folder / "capture.csv"
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.10g", ",", header=f"# {title}\n{','.join(columns)}", comments="")
    return path


def replayed(capsys, *arguments, config=None):
    """The readings, the totals and the remarks."""
    if config:
        path = arguments[0].with_suffix(".json")
        path.write_text(json.dumps(config))
        arguments += ("--config", path)
    each = command(capsys, "replay", *arguments, "--json")
    assert each.code == 0, each.err
    totals = json.loads(command(capsys, "replay", *arguments, "--json", "--totals").out)
    readings = [json.loads(line) for line in each.out.splitlines()]
    return SimpleNamespace(readings=readings, totals=totals, remarks=each.err)


def figures(readings, key, channel=0):
    return [reading["channels"][channel][key] for reading in readings]
