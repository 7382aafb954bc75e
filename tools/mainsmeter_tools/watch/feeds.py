"""Where updates come from. A feed yields several a second, even while it has no board."""

import contextlib
import itertools
import math
import time
from collections.abc import Generator
from pathlib import Path

import mainsmeter
from mainsmeter._service import Service

from .. import link
from ..errors import UserError
from ..fake import FakeBoard
from ..on_board import watcher
from ..simulation import house
from .update import Decoder, Update

Feed = Generator[Update, None, None]

_POLL_S = 0.25  # the board keeps 1.5 s of cycles or more
_STATE_EVERY = 4  # polls
_SILENCE_S = 20
# How long main.py may run before it is taken for one that never returns, and interrupted.
_FIRST_PATIENCE_S = 5
_PATIENCE_S = 60


def demo(seconds: float) -> Feed:
    with FakeBoard(house.SIGNALS, noise_steps=1) as fake:
        source, decoder = watcher.Watcher(Service(mainsmeter.start(house.CONFIG))), Decoder()
        began, played_s = time.monotonic(), 0.0
        while played_s < seconds:
            step_s = min(_POLL_S, seconds - played_s)
            fake.run(step_s)
            played_s += step_s
            time.sleep(max(0, began + played_s - time.monotonic()))
            yield decoder.decode(source.lines(with_state=True))


def board(port: str, seconds: float) -> Feed:
    """A board that was never reached is an error. One that goes away is waited for."""
    deadline = math.inf
    with contextlib.closing(_updates(port)) as updates:
        for update in updates:
            yield update
            deadline = min(deadline, time.monotonic() + seconds)
            if time.monotonic() >= deadline:
                return


def _updates(port: str) -> Feed:
    decoder = Decoder()
    while True:
        again = bool(decoder.state)
        try:
            for _ in link.await_prompt(port, _PATIENCE_S if again else _FIRST_PATIENCE_S, _POLL_S):
                if again:
                    yield Update(decoder.state, trouble="Waiting for the board to start.")
            with link.connect(port) as connection:
                yield from _follow(connection, decoder, again)
        except UserError as error:
            if not decoder.state:
                raise
            unplugged = isinstance(error, link.Unplugged)
            cause = "The board is unplugged or does not answer" if unplugged else f"Error: {error}"
            yield Update(decoder.state, trouble=f"{cause}. Still trying.")
            time.sleep(2 * _POLL_S)


def _follow(connection: link.Link, decoder: Decoder, again: bool) -> Feed:
    connection.find_meter()
    if again:  # the watcher hangs on the meter, so a new meter has none
        same = connection.ask("hasattr(_meter, '_watcher')")
        decoder.note_hole("unplugged", *([] if same else ["restarted"]))
    script = Path(watcher.__file__).read_text() + "service.meter._watcher = Watcher(service)"
    connection.run(f"exec({script!r}, {{'service': _service}})")
    for poll in itertools.count():
        began, with_state = time.monotonic(), poll % _STATE_EVERY == 0
        printed = connection.run(
            f"for _line in _meter._watcher.lines({with_state}): print(_line)", _SILENCE_S
        )
        update = decoder.decode(printed.split("\n"))
        if update.state:
            yield update
        time.sleep(max(0, began + _POLL_S - time.monotonic()))
