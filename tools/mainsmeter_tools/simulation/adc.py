"""Models of an ADC: from volts at the pin to a 12-bit code."""

import math
from bisect import bisect_right
from itertools import accumulate

STEP_V = 3.3 / 4096

# Erratum E11, in ideal steps: means of sweeps of five chips, published by kitanokitsune as
# rp2040adc_correction on GitHub. An input of 0 V reads about code 16.
_WIDE_CODES = {511: 10.40, 1535: 9.31, 2559: 9.07, 3583: 10.08}
_OTHER_CODES = 0.9984
_CODE_AT_ZERO = 16
_UPPER_EDGES = list(
    accumulate(
        (_WIDE_CODES.get(code, _OTHER_CODES) for code in range(1, 4095)), initial=1 - _CODE_AT_ZERO
    )
)


def ideal(volts: float) -> int:
    code = math.floor(volts / STEP_V + 0.5)
    return 0 if code < 0 else 4095 if code > 4095 else code


def rp2040(volts: float) -> int:
    steps = volts / STEP_V
    return bisect_right(_UPPER_EDGES, 0.0 if steps < 0 else 4096.0 if steps > 4096 else steps)
