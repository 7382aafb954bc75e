import pytest

from mainsmeter_tools.recordings import open_recording


@pytest.fixture
def read(tmp_path):
    def read(content, **flags):
        path = tmp_path / "capture.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(path, **flags)

    return read
