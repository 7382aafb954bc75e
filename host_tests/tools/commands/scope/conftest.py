import contextlib
import gc

import pytest

from mainsmeter_tools.board import link
from support.commands import Wire


@pytest.fixture(autouse=True)
def cable(request, monkeypatch):
    if "image" not in request.fixturenames:
        monkeypatch.setattr(link, "connect", lambda _: contextlib.nullcontext(link.Link(Wire())))
        monkeypatch.setattr(gc, "collect", lambda: 0)  # it is for a board, and slow here
