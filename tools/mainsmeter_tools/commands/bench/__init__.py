"""`mainsmeter bench`: the figures in the manual."""

from collections.abc import Callable
from pathlib import Path

# The real `deploy`, which the command line hands in, since no command imports another.
Deploy = Callable[[str, Path, None], None]
