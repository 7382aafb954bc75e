"""Reads waveform files as ADC codes, and writes the project's own format."""

from .reader import open_recording
from .recording import Codes, Column, Recording, Stretch, code_type
from .writer import write_recording

__all__ = [
    "Codes",
    "Column",
    "Recording",
    "Stretch",
    "code_type",
    "open_recording",
    "write_recording",
]
