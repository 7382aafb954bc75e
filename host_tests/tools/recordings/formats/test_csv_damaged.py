"""Damaged CSV files are refused with the cause."""

import re

import pytest

from support.recording_files import CLEAN, OWN, TVI, body, refused, with_row


@pytest.mark.parametrize("row", [3, 200, 402])
@pytest.mark.parametrize("cell", ["nan", "-inf", "9.9e37", "", "n/a", "#DIV/0!", "1_0", "(1.5)"])
def test_bad_cell_is_named_by_its_row(read, row, cell):
    with refused(rf"capture.csv: row {row}, column 1 \(voltage\)"):
        read(with_row(CLEAN, row, [f"{cell},1.0"]))


@pytest.mark.parametrize("cell", ["n/a", "about 1.5", ""])
def test_damaged_first_row_does_not_pass_for_a_title(read, cell):
    with refused("row 1, column 1"):
        read(f"{cell},1.0\n" + body(), rate_hz=4000, voltage=["1"], current=["2"])


COUNTS = "# rate_hz=4000 units=counts bits=10\nv1,i1\n1,2\n"
DAMAGED = {
    "is empty": "\n\n",
    "binary data": bytes(range(256)) * 9,
    "no rows of numbers": OWN,
    "fewer than two samples": OWN + "1,2\n",
    "row 403: expected 2 cells but found 1": CLEAN + "12.",
    "row 9: expected 2 cells but found 3": with_row(CLEAN, 9, ["1,5,2"]),
    "row 403, column 1 (voltage): 'voltage'": CLEAN + CLEAN[15:],
    "row 2 names 2 columns": OWN + body().replace(".", ","),
    "'1,001' has decimals or thousands": OWN.replace(",", "\t") + "1\t999\n2\t1,001\n" * 4,
    "row 3 is longer than the limit": OWN + "1," * 9000,
    "rate of 300 Hz": CLEAN.replace("4000", "300", 1),
    "rate of 1e+99 Hz": CLEAN.replace("4000", "1e99", 1),
    "far less than a mains cycle": CLEAN.replace("4000", "1e9", 1),
    "rate_hz=fast": CLEAN.replace("4000", "fast", 1),
    "says 5000 Hz but its time column gives 4000": "# rate_hz=5000\nt,v,i\n" + body(TVI),
    "read in seconds, gives a sample rate of 4 Hz": "t,v,i\n" + body("{ms:.2f},{v:.2f},{i:.3f}"),
    "row 4, column 2 (i1): 1024 is not a 10-bit code": COUNTS + "3,1024\n",
    "1.5 is not a 10-bit code": COUNTS + "3,1.5\n",
    "bits=25": COUNTS.replace("bits=10", "bits=25"),
    "row 9, column 1 (voltage): '5 A' is not": with_row(
        OWN + body("{v:.2f} V,{i:.3f} A"), 9, ["5 A,1 A"]
    ),
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damaged_file_is_refused_with_the_cause(read, message):
    with refused(re.escape(message)):
        read(DAMAGED[message])
