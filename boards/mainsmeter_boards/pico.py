"""Any RP2040 board."""

PROFILE = {
    "chip": "rp2040",
    "arch": "armv6m",
    "gpios": 30,
    "pins": (26, 27, 28, 29),
    "default_pins": (26, 27),
    "full_scale_v": 3.3,
    "usable_mv": (20, 3280),
    "noise_mv": 6.5,
    "erratum_e11": True,
    "samplers": ("dma", "timer"),
    "rate_hz": 3922,
    "lean_adc_hz": 23_500,
    "timer": -1,
    "wifi": False,
    "adc": 0x4004C000,
    "adc_dreq": 36,
    "dma_abort": 0x50000444,
    "clock": 0x40054028,
    "watchdog": 0x40058000,
}
