"""What `status()` says of the history."""

from ..._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..._runtime.compat import Any
    from .archive import Archive
    from .eras import Eras
    from .row import Row


def reach(archive: "Archive", eras: "Eras", open_row: "Row | None") -> "dict[str, Any]":
    """For each tier, the Unix time that it reaches back to. Rows with no date yet do not count."""
    now = open_row.end if open_row else archive.end
    spans = [(era, now if era is eras.all[-1] else era.end) for era in eras.all]

    def since(start: int) -> "int | None":
        times = [
            max(start, era.start) + era.offset
            for era, end in spans
            if era.offset is not None and end > max(start, era.start)
        ]
        return min(times) if times else None

    return {
        "dated": bool(eras.all) and eras.all[-1].offset is not None,
        "undated_s": sum(max(0, end - era.start) for era, end in spans if era.offset is None),
        "tiers": [{"step_s": tier.period_s, "since": since(tier.start)} for tier in archive.tiers],
    }


def problem(archive: "Archive", eras: "Eras", lost: bool, failure: str) -> str:
    if eras.later:
        return "history is not being kept: it is from a later mainsmeter; upgrade again"
    if failure:
        return "history is not being saved: " + failure
    if lost:
        return "the history was damaged and has begun anew; restore a backup if you have one"
    for tier in archive.tiers:
        if tier.damaged:
            return "some history is lost, since %s is damaged; the rest is kept" % tier.damaged
    if eras.damaged:
        return "%s was damaged; its copy was used, and nothing is lost" % eras.damaged
    return ""
