"""The original ESP32."""

PROFILE = {
    "chip": "esp32",
    "arch": "xtensawin",
    "pins": (32, 33, 34, 35, 36, 37, 38, 39),
    "adc2_pins": (0, 2, 4, 12, 13, 14, 15, 25, 26, 27),
    "default_pins": (34, 35),
    "full_scale_v": 4.194304,  # `read_uv` >> 8, in 14 bits
    "usable_mv": (150, 2450),
    "noise_mv": 20,
    "samplers": ("timer",),
    "rate_hz": 2037,  # 491 us, of which no round switching frequency is a multiple
    "timer": 3,  # the last, since examples take 0
    "wifi": True,
}
