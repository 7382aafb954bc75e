"""The emulated board: its flash, its USB console and the voltages on its pins."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mainsmeter_tools.errors import UserError

try:
    from littlefs import LittleFS
    from rp2040py.boards import BOARDS, resolve_firmware
    from rp2040py.device import MicroPythonDevice
    from rp2040py.peripherals import adc as rp_adc
    from rp2040py.peripherals.ssi import CMD_SECTOR_ERASE
    from rp2040py.peripherals.uart import RPUART
    from rp2040py.utils.fifo import FIFO
except ImportError as error:
    raise UserError(
        'the emulator is not installed; in the checkout run: pip install ".[emulator]"'
    ) from error

_FIRST_ADC_PIN = 26
_SRAM = 0x20000000

Converter = Callable[[int, float], int]  # (GPIO, seconds) -> ADC code


def _select_channel(adc: Any, channel: int) -> None:
    adc.cs = adc.cs & ~(7 << rp_adc.CS_AINSEL_SHIFT) | channel << rp_adc.CS_AINSEL_SHIFT


def _check_uart(uart: Any) -> None:
    uart.rp2040.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))


# rp2040py 0.3.6 masks the channel wrongly, which breaks round robin. It also raises a UART's
# transmit interrupt without end, though its FIFO never fills.
rp_adc.RPADC._active_channel = rp_adc.RPADC._active_channel.setter(_select_channel)
RPUART.check_interrupts = _check_uart


class BoardError(RuntimeError):
    """Code on the emulated board raised an exception, or never answered."""


class Pico:
    """Emulated time passes only inside this object's methods, so that runs repeat exactly."""

    patience_s = 300.0  # for an answer, in this thread's CPU time, so that a busy host is no fault
    erase_s = 0.0  # for a sector of the flash

    def __init__(
        self,
        image: Path,
        files: Mapping[str, bytes] | None = None,
        convert: Converter = lambda pin, seconds: 2048,
    ) -> None:
        circuitpython = b"CircuitPython" in image.read_bytes()
        family = "circuitpython" if circuitpython else "micropython"
        board = resolve_firmware(BOARDS["pico"], family, str(image))
        self._device = MicroPythonDevice(board=board, circuitpython=circuitpython)
        self.mcu = self._device.mcu
        self.convert = convert
        self.output = bytearray()
        self._input = bytearray()
        self._raw = False
        self._connected = False
        if files:
            self._format(board.layout, files)
        self.mcu.adc.fifo = FIFO(8)  # as on the chip; the emulator's holds 4
        self.mcu.adc.on_adc_read = self._sample
        self._apply_to_flash = self.mcu.ssi._apply_command
        self.mcu.ssi._apply_command = self._take_flash_time
        self._read_endpoint = self.mcu.usb_ctrl.on_endpoint_read
        self._waiting_read: tuple[int, int] | None = None
        self.mcu.usb_ctrl.on_endpoint_read = self._hold_read
        self._reset_usb = self.mcu.usb_ctrl.on_reset
        self.mcu.usb_ctrl.on_reset = self._unplug
        self._device.cdc.on_serial_data = self.output.extend
        self._device.cdc.on_device_connected = lambda: setattr(self, "_connected", True)
        self._pause = self._device.simulator.clock.create_alarm(self._device.simulator.stop)
        self.mcu.core.pc = 0x10000000
        self._run_until(lambda: self._connected)

    @property
    def seconds(self) -> float:
        return float(self._device.simulator.clock.nanos) / 1e9

    def step(self) -> None:
        """Run for at most a millisecond of emulated time."""
        cdc, simulator = self._device.cdc, self._device.simulator
        while self._input and self._connected and not cdc.tx_fifo.full:
            cdc.send_serial_byte(self._input.pop(0))
        if self._waiting_read and not cdc.tx_fifo.empty:
            read, self._waiting_read = self._waiting_read, None
            self._read_endpoint(*read)
        simulator.stopped = False
        self._pause.schedule(1_000_000)
        simulator._execute_batch()

    def run(self, seconds: float) -> None:
        end = self.seconds + seconds
        while self.seconds < end:
            self.step()

    def send(self, data: bytes) -> None:
        self._input += data

    def expect(self, ending: bytes) -> bytes:
        """Run until the console shows `ending`, and take what came before it."""
        self._run_until(lambda: ending in self.output)
        before, _, self.output[:] = self.output.partition(ending)
        return bytes(before)

    def exec(self, code: str) -> str:
        """Run code at the raw prompt, without a soft reset, and return what it printed."""
        if not self._raw:
            self.send(b"\r\x01")
            self.expect(b"raw REPL; CTRL-B to exit\r\n>")
            self._raw = True
        self.send(code.encode() + b"\x04")
        self.expect(b"OK")
        printed, failure = self.expect(b"\x04"), self.expect(b"\x04>")
        if failure:
            raise BoardError((printed + failure).decode())
        return printed.decode().replace("\r\n", "\n")

    def soft_reset(self) -> None:
        """As mpremote does it: main.py does not run."""
        self.exec("pass")
        self.send(b"\x04")
        self.expect(b"raw REPL; CTRL-B to exit\r\n>")

    def reset(self) -> None:
        """Press the reset button. The flash is kept."""
        self._device.hard_reset()
        self._run_until(lambda: self._connected)

    def write_memory(self, address: int, data: bytes) -> None:
        self.mcu.sram[address - _SRAM : address - _SRAM + len(data)] = data

    def _run_until(self, done: Callable[[], bool]) -> None:
        deadline = time.thread_time() + self.patience_s
        while not done():
            if time.thread_time() > deadline:
                raise BoardError(f"the emulated Pico stopped answering: {bytes(self.output)!r}")
            self.step()

    def _unplug(self) -> None:
        self._raw = self._connected = False
        self._waiting_read = None
        self._reset_usb()

    def _hold_read(self, endpoint: int, size: int) -> None:
        """Stay silent until there is input, as a real host does.

        rp2040py answers at once with an empty packet, and serving those takes most of the CPU.
        """
        if endpoint == self._device.cdc._out_endpoint and self._device.cdc.tx_fifo.empty:
            self._waiting_read = (endpoint, size)
        else:
            self._read_endpoint(endpoint, size)

    def _sample(self, channel: int) -> None:
        adc = self.mcu.adc
        adc.channel_values[channel] = self.convert(_FIRST_ADC_PIN + channel, self.seconds)
        adc._default_on_adc_read(channel)

    def _take_flash_time(self) -> None:
        """The firmware masks interrupts for an erase, so only the peripherals go on meanwhile."""
        erasing = list(self.mcu.ssi._tx_buffer[:1]) == [CMD_SECTOR_ERASE]
        self._apply_to_flash()
        if erasing and self.erase_s:
            self.mcu.clock.tick(self.erase_s * 1e9)

    def _format(self, layout: Any, files: Mapping[str, bytes]) -> None:
        """Lay files straight into the flash: copying over the emulated USB is far slower."""
        disk = LittleFS(
            block_size=layout.fs_blocksize,
            block_count=layout.fs_blockcount,
            prog_size=256,
            disk_version=0x00020000,
        )
        for name, content in files.items():
            folder = name.rpartition("/")[0]
            if folder:
                disk.makedirs(folder, exist_ok=True)
            with disk.open(name, "wb") as file:
                file.write(content)
        image = disk.context.buffer
        self.mcu.flash[layout.fs_start : layout.fs_start + len(image)] = image
