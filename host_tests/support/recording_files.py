"""Made-up recording files, and checks of what is read from them."""

import numpy as np
import pytest

from mainsmeter_tools.errors import UserError

RATE_HZ = 4000
OWN = f"# rate_hz={RATE_HZ}\nvoltage,current\n"


def mains(rows=400, rate_hz=RATE_HZ):
    """Times, 230 V, and 10 A that lag by 60 degrees: 1150 W."""
    return mains_at(np.arange(rows) / rate_hz)


def mains_at(t):
    angle = 2 * np.pi * 50 * t
    return t, 230 * 2**0.5 * np.sin(angle), 10 * 2**0.5 * np.sin(angle - np.pi / 3)


def body(form="{v:.2f},{i:.3f}", rows=400, rate_hz=RATE_HZ, start_s=0):
    return "".join(
        form.format(n=n, t=t + start_s, ms=t * 1e3, v=v, kv=v / 1e3, i=i, ma=i * 1e3) + "\n"
        for n, (t, v, i) in enumerate(zip(*mains(rows, rate_hz), strict=True))
    )


def timed(*columns):
    """A file of times, volts and amps."""
    return "t,v,i\n" + "".join(
        f"{t:.12g},{v:.7g},{i:.7g}\n" for t, v, i in zip(*columns, strict=True)
    )


def with_row(text, row, new):
    lines = text.splitlines()
    lines[row - 1 : row] = new
    return "\n".join(lines) + "\n"


def codes_of(recording):
    return np.concatenate(list(recording.blocks()))


def signals(recording):
    codes = codes_of(recording)
    cals = [column.cal for column in recording.voltages + recording.currents]
    return ((codes - codes.mean(axis=0)) * 3.3 / 4096 * cals).T


def names(recording):
    return [column.name for column in recording.voltages + recording.currents]


def assert_is_mains(recording, rate_hz=RATE_HZ, frames=400):
    v, i = signals(recording)
    assert (recording.rate_hz, recording.frames, len(v)) == (rate_hz, frames, frames)
    assert [v.std(), i.std(), (v * i).mean()] == pytest.approx([230, 10, 1150], rel=5e-4)


def assert_follows_mains(recording, within=0.002):
    """Every frame is right for its time, to so much of the peak."""
    _, *right = mains(recording.frames, recording.rate_hz)
    for found, wanted in zip(signals(recording), right, strict=True):
        assert found == pytest.approx(wanted - wanted.mean(), abs=within * wanted.max())


def refused(message):
    return pytest.raises(UserError, match=message)


# The same numbers, saved in other ways

CLEAN = OWN + body()


TVI = "{t:.6e},{v:.2f},{i:.3f}"
