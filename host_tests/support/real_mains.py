"""Replaying real mains and comparing each cycle with float64, less the recording's mean."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest

from support import oracle
from support.commands import command
from support.data import shared

SINGLE_PHASE = [
    "arup-laptop", "plaid-cfl", "plaid-cfl-inrush", "plaid-fridge", "plaid-hairdryer-switch-on",
    "plaid-microwave", "plaid-microwave-inrush", "ukdale-house-baseline", "ukdale-house-step-down",
]  # fmt: skip


def replay(capsys, name, *options):
    result = command(capsys, "replay", shared(f"recordings/{name}.csv"), "--json", *options)
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def agree(readings, name):
    path = shared(f"recordings/{name}.csv")
    remark, names, *rows = path.read_text().splitlines()
    rate_hz = float(re.search(r"rate_hz=([\d.]+)", remark)[1])
    table = np.loadtxt(rows, [(name, float) for name in names.split(",")], delimiter=",")
    pairs = (
        [("voltage", "current")] if name in SINGLE_PHASE else [(f"v{k}", f"i{k}") for k in "123"]
    )
    for before, after in pairwise(readings):
        assert after["cycle"] == before["cycle"] + 1
        assert after["start_us"] - before["start_us"] == pytest.approx(
            before["duration_s"] * 1e6, abs=1
        )
    assert len(readings) >= len(table) / rate_hz * readings[0]["hz"] - 3
    assert readings[0]["start_us"] < 60_000
    columns = {key: oracle.without_mean(readings, rate_hz, table[key]) for key in table.dtype.names}
    for reading in readings:
        assert reading["flags"] == []
        for channel, (v, i) in zip(reading["channels"], pairs, strict=True):
            right = oracle.over(reading, rate_hz, columns[v], columns[i])
            step_a = np.abs(table[i]).max() / 2048
            assert channel["vrms"] == pytest.approx(right.vrms, 0.001)
            # A load that switches on leaves a mean of its own, which the oracle takes for offset.
            # That adds as a square, so it shows only in the idle cycles before.
            leftover_a = (
                (right.irms**2 + (5 * step_a) ** 2) ** 0.5 - right.irms
                if "switch-on" in name
                else 0
            )
            assert abs(channel["irms"] - right.irms) <= 0.002 * right.irms + step_a / 2 + leftover_a
            rounding = step_a / 4 * right.vrms
            assert abs(channel["watts"] - right.watts) <= 0.001 * right.va + rounding
            # A one-sided inrush has a mean in volts and in amps, whose product leaks into var.
            assert (
                abs(channel["var"] - right.var)
                <= (0.04 if "inrush" in name else 0.03) * right.va + rounding
            )
