"""Making the counters jump: to figures that the user gives, or on from a broker's copy."""

from .._metering.totals import Counter
from .._runtime import TYPE_CHECKING, MeterError

if TYPE_CHECKING:
    from .._metering.totals import Totals
    from .._runtime import Any
    from .ledger import Ledger

_MOST_WH = 10**15


def set_energy(ledger: "Ledger", name: "str | None", import_wh: "Any", export_wh: "Any") -> None:
    """A figure of None is left as it is. If this raises, nothing has changed."""
    if ledger.closed:
        raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
    if import_wh is None and export_wh is None:
        raise MeterError("set_energy: give import_wh, export_wh or both")
    totals = ledger.energy.totals.copy()
    counter = _find(ledger, totals, name)
    if import_wh is not None:
        counter.import_wh = _whole(import_wh, "import_wh")
    if export_wh is not None:
        counter.export_wh = _whole(export_wh, "export_wh")
    counter.rest = 0
    if not _jump(ledger, totals) and ledger.store:
        raise MeterError("the counter is unchanged, since " + ledger.store.problem)


def carry_on(ledger: "Ledger", copy: "Totals | None") -> None:
    """Settle a doubt with the broker's copy of the totals, or with None if it has none.

    The copy is added to what has been counted since the totals began at 0.
    """
    if ledger.doubt not in ("none", "damaged"):
        return
    totals = ledger.energy.totals.copy()
    if copy:
        _add(totals.total, copy.total)
        for own, copied in ((totals.channels, copy.channels), (totals.sums, copy.sums)):
            for name, counter in copied.items():
                _add(own.setdefault(name, Counter()), counter)
    store = ledger.store
    if _jump(ledger, totals) and copy and store and store.remark:
        store.problem = store.remark = (
            "the totals were damaged and go on from the broker's copy; their files are now .damaged"
        )


def _jump(ledger: "Ledger", totals: "Totals") -> bool:
    """Count on from `totals`, if they can be saved."""
    energy, recorder = ledger.energy, ledger.recorder
    before, doubt = energy.totals, ledger.doubt
    if recorder:  # a jump is no flow of energy, so the open row must not gain it
        opened = start, counts = recorder.opened
        moves = zip(counts, recorder.counts(before), recorder.counts(totals))
        recorder.opened = start, [count + new - old for count, old, new in moves]
    saved = False
    try:
        energy.go_on_from(totals)
        ledger.doubt = ""
        saved = ledger.save(0)
    finally:
        if not saved:
            if recorder:
                recorder.opened = opened
            ledger.doubt = doubt
            energy.go_on_from(before)
    return saved


def _add(counter: Counter, more: Counter) -> None:
    counter.import_wh += more.import_wh
    counter.export_wh += more.export_wh
    counter.flow(more.rest)


def _find(ledger: "Ledger", totals: "Totals", name: "str | None") -> Counter:
    settings = ledger.settings
    if name is None:
        return totals.total
    if name in settings.names:
        return totals.channels[name]
    if name in settings.sum_names:
        return totals.sums[name]
    known = ", ".join(settings.names + settings.sum_names)
    raise MeterError("no current or sum is named %s; use %s, or None for the total" % (name, known))


def _whole(wh: "Any", key: str) -> int:
    if type(wh) not in (int, float) or not 0 <= wh <= _MOST_WH or wh != int(wh):
        raise MeterError("%s: must be a whole number of Wh, from 0 to 10**15" % key)
    return int(wh)
