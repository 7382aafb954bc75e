"""The files that hold the totals."""

from pathlib import Path

# Byte for byte as format 1 is written. Every later release must open it.
FORMAT_1 = (
    b'{"total": [3737, 12, 50000000], "channels": {"i1": [3737, 12, 50000000]}, '
    b'"version": 1, "sequence": 7}\nde1043d1\n'
)


FIRST, SECOND = Path("mainsmeter-energy-a.txt"), Path("mainsmeter-energy-b.txt")
