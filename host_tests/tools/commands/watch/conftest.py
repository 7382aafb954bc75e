import contextlib
from types import SimpleNamespace

import pytest

from mainsmeter_tools.board import link
from mainsmeter_tools.commands.watch import feeds, update
from mainsmeter_tools.fake import FakeBoard, sine
from support.commands import Wire

SIGNALS = {26: sine(230 / 270), 27: sine(10 / 60.6), 28: sine(5 / 60.6, lag_deg=180)}


@pytest.fixture
def bench(request, monkeypatch):
    """A fake board on a cable. The host's clock is the board's, and `plan` acts at set times."""
    with FakeBoard(**getattr(request, "param", {"signals": SIGNALS})) as board:
        bench = SimpleNamespace(board=board, plugged=True, plan={})

        class Cable(Wire):
            def exec_raw(self, code, timeout):
                if not bench.plugged:
                    raise link.Unplugged("lost the board")
                return super().exec_raw(code, timeout)

        def sleep(seconds):
            board.run(seconds)
            for due in [due for due in bench.plan if due <= board.seconds]:
                bench.plan.pop(due)()

        monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Cable())))
        monkeypatch.setattr(link, "await_prompt", lambda *_: ())
        clock = SimpleNamespace(monotonic=lambda: board.seconds, sleep=sleep)
        monkeypatch.setattr(feeds, "time", clock)
        monkeypatch.setattr(update, "time", clock)
        bench.unplug = lambda: setattr(bench, "plugged", False)
        bench.plug = lambda: setattr(bench, "plugged", True)
        yield bench
