"""Storing a made-up past in one go, for the demo."""

from ..._metering.totals import Counter, Totals
from ..._runtime.compat import TYPE_CHECKING
from ..files import Store
from .archive import Archive
from .eras import Eras
from .recorder import FOLDER
from .row import Row

if TYPE_CHECKING:
    from ..._config.settings import Settings


def store_past(settings: "Settings", edges: "list[int]", figures: "list[list[int]]") -> None:
    """`edges` are the Unix times between the rows, and `figures` are those of each row."""
    store = Store()
    folder = store.folder + "/" + FOLDER
    eras, archive = Eras(folder), Archive(folder)
    shift = eras.resume_dated(0, [settings.names, settings.sum_names], edges[0]) - edges[0]
    eras.save(0)
    archive.in_bulk = True
    whole = Row(0, 0, 0, [])
    for start, end, each in zip(edges, edges[1:], figures):
        row = Row(start + shift, end + shift, end - start, each)
        archive.add(row)
        whole.add(row)
        if end % 86_400 == 0 or end == edges[-1]:
            list(archive.roll_up())
    for tier in archive.tiers:
        tier.write()

    count = len(whole.figures) // 2
    counters = [Counter(*pair) for pair in zip(whole.figures[:count], whole.figures[count:])]
    sums = dict(zip(settings.sum_names, counters[1 + len(settings.names) :]))
    store.save(Totals(counters[0], dict(zip(settings.names, counters[1:])), sums), {})
