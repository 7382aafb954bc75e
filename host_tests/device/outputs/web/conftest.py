import pytest

from support.web import Site, wiring


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """serve(config) is a Site that has measured 10 A at 230 V on each circuit for a second."""
    monkeypatch.chdir(tmp_path)
    sites = []

    def serve(config=None, seconds=1.1):
        sites.append(Site(config or wiring()))
        sites[-1].measure(seconds)
        return sites[-1]

    yield serve
    for site in sites:
        site.close()


@pytest.fixture
def site(serve):
    return serve()
