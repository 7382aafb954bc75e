"""Real mains through `mainsmeter replay`, against float64."""

import pytest

from support import int32
from support.micropython import need_micropython
from support.real_mains import SINGLE_PHASE, agree, replay

THREE_PHASE = "mhkit-3ph-export"


@pytest.mark.parametrize("name", [*SINGLE_PHASE, THREE_PHASE])
def test_every_cycle_agrees_with_float64(capsys, name):
    agree(replay(capsys, name), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SINGLE_PHASE, THREE_PHASE])
def test_every_cycle_agrees_with_float64_on_micropython_and_in_32_bits(capsys, name):
    with int32.checked():
        here = replay(capsys, name)
    agree(here, name)
    need_micropython()
    agree(replay(capsys, name, "--on", "micropython"), name)


def test_three_phases_export_in_total(capsys):
    readings = replay(capsys, THREE_PHASE)
    (totals,) = replay(capsys, THREE_PHASE, "--totals")
    joules = sum(c["watts"] * r["duration_s"] for r in readings for c in r["channels"])
    assert list(totals) == ["cycles", "seconds", "total", "channels", "sums", "events"]
    assert totals["cycles"] == len(readings) and totals["events"] == []
    assert totals["seconds"] == pytest.approx(sum(r["duration_s"] for r in readings), abs=1e-5)
    net_wh = pytest.approx(joules / 3600)
    assert totals["total"] == {"import_wh": 0, "export_wh": int(-joules / 3600), "net_wh": net_wh}
