"""Where updates come from. A feed yields several a second, even while it has no board."""

import contextlib
import itertools
import math
import time
from collections.abc import Generator

import mainsmeter
from mainsmeter._service import Service
from mainsmeter_tools.board import link
from mainsmeter_tools.board.pieces import in_pieces
from mainsmeter_tools.board.remote import is_address
from mainsmeter_tools.board.scripts import watcher
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.simulation import house

from . import polling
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
        source = watcher.Watcher(Service(mainsmeter.start(house.CONFIG)), every_cycle=True)
        decoder = Decoder()
        began, played_s = time.monotonic(), 0.0
        while played_s < seconds:
            step_s = min(_POLL_S, seconds - played_s)
            fake.run(step_s)
            played_s += step_s
            time.sleep(max(0, began + played_s - time.monotonic()))
            yield decoder.decode(source.lines(with_state=True))


def board(port: str, seconds: float, every_cycle: bool) -> Feed:
    """A board that was never reached is an error. One that goes away is waited for."""
    deadline = math.inf
    feed = polling.updates(port) if is_address(port) else _updates(port, every_cycle)
    with contextlib.closing(feed) as updates:
        for update in updates:
            yield update
            deadline = min(deadline, time.monotonic() + seconds)
            if time.monotonic() >= deadline:
                return


def _updates(port: str, every_cycle: bool) -> Feed:
    decoder = Decoder()
    while True:
        again = bool(decoder.state)
        try:
            for _ in link.await_prompt(port, _PATIENCE_S if again else _FIRST_PATIENCE_S, _POLL_S):
                if again:
                    yield decoder.trouble("Waiting for the board to start.")
            with link.connect(port) as connection:
                _install(connection, decoder, every_cycle)
                yield from _follow(connection, decoder)
        except UserError as error:
            if not decoder.state:
                raise
            unplugged = isinstance(error, link.Unplugged)
            cause = "The board is unplugged or does not answer" if unplugged else f"Error: {error}"
            yield decoder.trouble(f"{cause}. Still trying.")
            time.sleep(2 * _POLL_S)


def _install(connection: link.Link, decoder: Decoder, every_cycle: bool) -> None:
    connection.find_meter()
    if decoder.state:  # the watcher hangs on the meter, so a new meter has none
        same = connection.ask("hasattr(_meter, '_watcher')")
        decoder.note_hole("unplugged", *([] if same else ["restarted"]))
    code = in_pieces(watcher, f"service.meter._watcher = Watcher(service, {every_cycle})")
    try:
        connection.run(code)
    except link.OutOfMemory:
        connection.make_room()
        connection.run(code)
    connection.run("_w = _meter._watcher.send")


def _follow(connection: link.Link, decoder: Decoder) -> Feed:
    missed = True  # the state, of which the board otherwise sends only the changes
    for poll in itertools.count():
        began, before = time.monotonic(), decoder.state
        with_state = missed or poll % _STATE_EVERY == 0
        try:
            # The call is short, since soft ticks wait while the firmware compiles it.
            printed = connection.run(f"_w({with_state:d},{missed:d})", _SILENCE_S)
        except link.OutOfMemory:  # the watcher has fitted, but what it sends does not
            if not connection.make_room():
                raise
            decoder.note_hole()
            missed = True
            continue
        update = decoder.decode(printed.split("\n"))
        missed = with_state and decoder.state is before
        if update.state:
            yield update
        time.sleep(max(0, began + _POLL_S - time.monotonic()))
