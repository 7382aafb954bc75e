import pytest

from mainsmeter._runtime import clock
from support.store import in_new_folder


@pytest.fixture(autouse=True)
def _own_folder_and_clock(monkeypatch):
    monkeypatch.setattr("os.sync", lambda: None, raising=False)
    with in_new_folder():
        yield
    clock.set_time(None)
