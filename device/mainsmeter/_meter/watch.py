"""`meter.watch()`. Loaded only when it is used."""

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._metering.reading import Reading
    from .._view import View
    from .background import Background


def watch(view: "View", background: "Background") -> None:
    told, shown = view.status()["problems"], 0

    def unseen() -> "Reading | None":
        return view.average() if view.averages != shown else None

    try:
        while average := background.wait(unseen):
            shown = view.averages
            background.say(repr(average))
            problems = view.status()["problems"]
            for key, problem in problems.items():
                if told.get(key) != problem:
                    background.say("mainsmeter: " + problem)
            told = problems
    except KeyboardInterrupt:
        pass
