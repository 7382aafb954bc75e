"""`mainsmeter deploy`: put the meter on a board, keeping its config and totals."""

from .drive import deploy_to_drive
from .port import deploy

__all__ = ("deploy", "deploy_to_drive")
