"""The outputs' memory on the emulated Pico."""

from support.emulated import ask, boot

# The Pico's firmware has no radio, so these stand in for it and for a broker that agrees to all.
RADIO = {
    "lib/network.py": b"""
STA_IF = 0
class WLAN:
    def __init__(self, *_): pass
    active = isconnected = lambda *_: True
""",
    "lib/socket.py": b"""
AF_INET = SOCK_STREAM = 0
getaddrinfo = lambda *_: [[0]]
class socket:
    answer = b""
    setblocking = connect = close = lambda *_: None
    def write(self, packet):
        self.answer = bytes(({1: 0x20, 3: 0x40, 8: 0x90}.get(packet[0] >> 4, 0), 1, 0))
        return len(packet)
    def readinto(self, buffer):
        answer, self.answer = self.answer, b""
        buffer[: len(answer)] = answer
        return len(answer) or None
""",
}


def test_meter_and_both_outputs_fit_a_heap_as_small_as_the_pico_ws(image):
    config = {
        "board": "pico_w", "report_s": 0.1, "serial": {}, "mqtt": {"host": "broker"},
        "wifi": {"ssid": "home"}, "voltages": [{"pin": 26}], "currents": [{"pin": 27}, {"pin": 28}],
    }  # fmt: skip
    pico = boot(image("1.27"), files=RADIO)
    pico.exec("import gc\ngc.collect()\nballast = bytearray(gc.mem_free() - 160 * 1024)")
    pico.exec(f"import mainsmeter\nmeter = mainsmeter.start({config})")
    sent = "meter.status()['outputs']['mqtt']['sent']"
    pico.exec(f"while meter.average().cycle < 150 and not {sent}: pass")
    status = ask(pico, "meter.status()")
    assert status["faults"] == 0 and status["outputs"]["mqtt"]["sent"]
    assert ask(pico, "gc.collect() or gc.mem_free()") > 32 * 1024  # for TLS and the user
