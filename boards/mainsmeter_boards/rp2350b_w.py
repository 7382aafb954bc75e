"""RP2350B boards with a radio, which takes none of the ADC's pins."""

from .rp2350b import PROFILE as _RP2350B

PROFILE = dict(_RP2350B, wifi=True)
