import typer

from .options import PortOrAddress


def status(port: PortOrAddress = "auto") -> None:
    """Say how a running board is, and what to do about each problem. Exits with 1 if it has any."""
    from mainsmeter_tools.commands.status import status

    if not status(port):
        raise typer.Exit(1)
