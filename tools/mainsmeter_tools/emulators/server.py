"""`mainsmeter emulate`: the emulated Pico's console on a loopback port."""

import contextlib
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation import adc
from mainsmeter_tools.simulation.house import BIAS_V, Signal, sine

from .pico import Converter, Pico

MAINS = {26: sine(230 / 270), 27: sine(10 / 60.6), 28: sine(5 / 60.6, lag_deg=30)}
ABOUT = (
    "Its pins carry 50 Hz: 230 V on GPIO26 at cal 270; 10 A in phase on GPIO27 and "
    "5 A lagging 30° on GPIO28, both at cal 60.6."
)


def converter(signals: Mapping[int, Signal] = MAINS) -> Converter:
    """The RP2040's ADC, with its erratum, on these signals."""
    return lambda pin, seconds: adc.rp2040(signals[pin](seconds) if pin in signals else BIAS_V)


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise UserError(f"cannot listen on port {port} ({error}); try another --port") from error


def serve(pico: Pico, listener: socket.socket, going: Callable[[], bool] = lambda: True) -> None:
    """Serve one client at a time, as a serial port does. Emulated time never runs ahead."""
    client: socket.socket | None = None
    while going():
        began, emulated = time.monotonic(), pico.seconds
        pico.step()
        spare_s = max(0.0, pico.seconds - emulated - (time.monotonic() - began))
        try:
            if client and pico.output:
                client.sendall(pico.output)
            if select.select([client or listener], [], [], spare_s)[0]:
                if not client:
                    client = listener.accept()[0]
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                elif data := client.recv(4096):
                    pico.send(data)
                else:
                    raise ConnectionResetError
        except ConnectionError:
            if client:
                client.close()
            client = None
        pico.output.clear()


class Served(NamedTuple):
    port: str
    jobs: list[Callable[[Pico], object]]  # each is called once, between the emulator's steps


@contextlib.contextmanager
def served(pico: Pico) -> Iterator[Served]:
    """Serve it from a thread, on any free port."""
    jobs: list[Callable[[Pico], object]] = []
    done = threading.Event()

    def going() -> bool:
        while jobs:
            jobs.pop()(pico)
        return not done.is_set()

    with listen(0) as listener:
        thread = threading.Thread(target=serve, args=(pico, listener, going))
        thread.start()
        try:
            yield Served(f"socket://127.0.0.1:{listener.getsockname()[1]}", jobs)
        finally:
            done.set()
            thread.join()
