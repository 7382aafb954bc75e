"""Real mpremote and a slow board, on a made-up clock."""

import time

import pytest
from mpremote.transport_serial import SerialTransport

from mainsmeter_tools.board import link


class SlowBoard:
    """The serial port of a raw prompt, which begins each reply `delay_s` after it was asked."""

    def __init__(self):
        self.now, self.delay_s, self.timeout, self.failure = 0.0, 0, None, b""
        self._replies, self._code = [], b""

    def sleep(self, seconds):
        self.now += max(seconds, 0.1)

    def write(self, data):
        self._code += data
        if data.endswith(b"\x01"):
            self._reply(b"raw REPL; CTRL-B to exit\r\n>")
        elif data.endswith(b"\x04"):
            greeting = b"implementation" in self._code
            self._reply(
                b"OK~micropython~\x04\x04" if greeting else b"OK7\r\n\x04%s\x04" % self.failure
            )
            self._reply(b">", 2)

    def _reply(self, data, delays=1):
        self._code = b""
        self._replies += [(self.now + delays * self.delay_s, byte) for byte in data]

    @property
    def in_waiting(self):
        return bool(self._replies) and self._replies[0][0] <= self.now

    def inWaiting(self):
        return self.in_waiting

    def read(self, count):
        deadline = self.now + self.timeout
        while not self.in_waiting and self.now < deadline:
            self.sleep(0)
        return bytes(self._replies.pop(0)[1] for _ in range(count) if self.in_waiting)

    def close(self):
        pass


@pytest.fixture
def board(monkeypatch):
    board, transport = SlowBoard(), SerialTransport("loop://")
    transport.serial, transport.use_raw_paste = board, False
    monkeypatch.setattr(link, "_open", lambda _: transport)
    monkeypatch.setattr(time, "monotonic", lambda: board.now)
    monkeypatch.setattr(time, "sleep", board.sleep)
    return board


def test_busy_board_is_waited_for(board, capsys):
    board.delay_s = 30
    with link.connect("any") as connected:
        assert [connected.ask("3 + 4"), connected.ask("3 + 4")] == [7, 7]
    assert "may be busy" in capsys.readouterr().err


def test_silent_board_is_given_up_without_blaming_the_cable(board):
    with pytest.raises(link.Unplugged, match="stopped answering"), link.connect("any") as connected:
        board.delay_s = 10_000
        connected.ask("3 + 4")


def test_port_that_never_answers_is_named(board):
    board.delay_s = 10_000
    with pytest.raises(link.Unplugged, match="does not answer as MicroPython"), link.connect("any"):
        pass


def test_full_heap_is_not_a_lost_board(board):
    board.failure = b"Traceback (most recent call last):\r\nMemoryError: allocating 1025 bytes\r\n"
    with link.connect("any") as connected:
        for call in (connected.ask, connected.read_file):
            with pytest.raises(link.OutOfMemory, match="too little memory"):
                call("x")
