"""Figures go to standard output; progress and remarks to standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

# Without markup or emoji codes, since users' text must stay text.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True, soft_wrap=True)


def printable(text: str, most: int | None = None) -> str:
    """With control characters spelled out, and cut to `most` characters."""
    shown = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    return shown if most is None or len(shown) <= most else shown[: most - 1] + "…"


def warn(text: str) -> None:
    err.print(text, style="yellow")


@contextmanager
def progress(task: str) -> Iterator[Callable[[float], None]]:
    """A bar, on terminals only. Call what this gives with the fraction done."""
    with Progress(
        console=err, transient=True, disable=not err.is_terminal, redirect_stdout=out.is_terminal
    ) as bar:
        row = bar.add_task(task, total=1)
        yield lambda fraction: bar.update(row, completed=fraction)
