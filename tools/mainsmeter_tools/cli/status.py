import typer

from ..terminal import out
from .options import PortOrAddress

_PATIENCE_S = 5  # for a board that has just been reset to start its meter


def status(port: PortOrAddress = "auto") -> None:
    """Say how a running board is, and what to do about each problem. Exits with 1 if it has any."""
    from .. import link
    from ..remote import Remote, is_address
    from ..status import fetch, gather, problems, summary

    if is_address(port):
        report = fetch(Remote(port))
    else:
        for _ in link.await_prompt(port, _PATIENCE_S, 0.25):
            pass
        with link.connect(port) as board:
            report = gather(board)
    out.print(summary(report), "")
    for name, problem in problems(report).items():
        out.print(f"Problem ({name}): {problem}", style="yellow", soft_wrap=True)
    if report["problems"]:
        raise typer.Exit(1)
    out.print("No problems.")
