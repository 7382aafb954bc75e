import contextlib
import os
import tempfile

import pytest

from mainsmeter._runtime import clock

# A disk takes milliseconds to replace a file, and these tests do that thousands of times.
IN_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


@pytest.fixture(autouse=True)
def _own_folder_and_clock(monkeypatch):
    monkeypatch.setattr("os.sync", lambda: None, raising=False)
    with tempfile.TemporaryDirectory(dir=IN_MEMORY) as folder, contextlib.chdir(folder):
        yield
    clock.set_time(None)
