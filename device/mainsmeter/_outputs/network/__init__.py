"""The network that outputs share: joining Wi-Fi, the date, and waiting in steps."""

import errno
import socket  # type: ignore[import-not-found]
import sys

from ..._runtime import TYPE_CHECKING, MeterError, clock, const
from .. import Task, borrow, describe

if TYPE_CHECKING:
	from ..._config.settings import Settings
	from ..._runtime import Any
	from .. import Steps


SEGMENT_BYTES = const(800)  # of an RP2's TCP. One that is part filled may cost as much memory
SHIFT_MS = const(20)  # then the samples that have come meanwhile, and the prompt, get their turn
_POLLIN = const(1)
_REST_MS = const(250)
_FIRST_RETRY_MS = const(1000)
_LONGEST_RETRY_MS = const(60_000)
_NTP_PORT = const(123)
_DATE_EVERY_MS = const(3_600_000)  # a crystal drifts about 0.1 s in this time
_CONFIRMING_MS = const(64_000)  # after a date that is news; servers allow no faster asking
_FAILURES_IGNORED = const(10)  # once the date is known, a few lost datagrams do no harm


if TYPE_CHECKING or sys.platform == "rp2":
	from uctypes import bytearray_at

_JOINING_MS = const(30_000)
_PROBE_AFTER_MS = const(60_000)
_FIRST_SILENCE_MS = const(180_000)
_LONGEST_SILENCE_MS = const(3_600_000)
_SEGMENT_HEADERS = const(100)
_NOWHERE = ("127.0.0.1", 9)  # an RP2 has no loopback
_ANY_BYTES = const(0x1000_0000)  # its flash


def words() -> "Any":
	"""What to say when something has gone wrong."""
	return borrow("network.problems")


class Network(Task):
	"""As it stands, this is a computer's: always up, and served on loopback only."""

	listen_on = "127.0.0.1"

	def __init__(self, settings: "Settings") -> None:
		super().__init__()
		self.ready = True
		self.address = "127.0.0.1"
		self.hostname: str = (settings["wifi"] and settings["wifi"]["hostname"]) or "mainsmeter"
		self._watched: Any = poll()
		self._stirred_at = now_ms()
		self._segment = bytearray(SEGMENT_BYTES)

	def watch(self, stream: "Any") -> None:
		"""From now on, whatever comes to this socket is news."""
		self._watched.register(stream, _POLLIN)

	def forget(self, stream: "Any") -> None:
		self._watched.unregister(stream)

	def stirred(self) -> bool:
		"""Whether parts that rest should look around: after _REST_MS, or for a watched socket."""
		try:
			if 0 <= since_ms(self._stirred_at) < _REST_MS and not self.readable(None):
				return False
		except Exception:  # the socket's owner will meet the same fault, and report it
			pass
		self._stirred_at = now_ms()
		return True

	def readable(self, wanted: "Any") -> bool:
		"""Whether something has come to this watched socket or, with None, to any."""
		for found in self._watched.ipoll(0):  # noqa: SIM110
			if wanted is None or found[0] is wanted:
				return True
		return False

	def has_room(self, segments: int) -> bool:
		"""Whether the firmware has memory for so many. A write without it would block."""
		return True

	def send(self, link: "Any", text: "Any", start: int, end: int) -> int:
		"""Write one segment of a `Text`, or its last part. Returns how many bytes went."""
		text.seek(start)
		text.readinto(self._segment)
		end = min(end - start, SEGMENT_BYTES)
		return link.write(self._segment, end) or 0

	def heard(self) -> None:
		"""Say that something has arrived, so the link carries traffic. It takes no heap."""

	def resolve(self, host: str, port: int) -> "Steps":
		"""Ends with an address for a socket, or with an OSError."""
		yield True
		return resolve(host, port)

	def status(self) -> "dict[str, Any]":
		return {
			"connected": self.ready,
			"address": self.address,
			"hostname": self.hostname,
			"rssi_dbm": None,
			"problem": self.problem,
		}


class Sntp(Task):
	"""It keeps the date. The board's own clock proves nothing: tools set it to local time."""

	def __init__(self, network: Network, server: str) -> None:
		super().__init__()
		self._network = network
		self._host, _, port = server.partition(":")
		self._port = int(port) if port else _NTP_PORT
		self._failures = 0
		self.ready = False

	def status(self) -> "dict[str, Any]":
		return {"unix_time": clock.now(), "problem": self.problem}

	def _run(self) -> "Steps":
		while True:
			yield from back_off(self._failures)
			while not self._network.ready:
				yield False
			self._failures += 1
			try:
				expected = yield from self._ask()
			except OSError as error:
				if clock.now() is None or self._failures > _FAILURES_IGNORED:
					raise MeterError(words().NO_TIME % (self._host, describe(error)))
			else:
				self._failures, self.problem, self.ready = 0, "", True
				yield from pause(_DATE_EVERY_MS if expected else _CONFIRMING_MS)

	def _ask(self) -> "Steps":
		"""Ends with whether the answer is the time that the clock had."""
		address = yield from self._network.resolve(self._host, self._port)
		reckoned_s = clock.now()  # first, since the answer sets the board's calendar
		unix_s = yield from borrow("network.sockets").ask_date(address)
		clock.set_time(unix_s)
		self._network.heard()
		return reckoned_s is not None and abs(unix_s - reckoned_s) < _CONFIRMING_MS // 1000


def now_ms() -> int:
	return ticks_ms()


def since_ms(ticks: int) -> int:
	return ticks_diff(ticks_ms(), ticks)


def pause(ms: int) -> "Steps":
	began = now_ms()
	while (left_ms := ms - since_ms(began)) > 0:
		yield None if left_ms > _REST_MS else False


def back_off(failures: int) -> "Steps":
	"""No wait before the first try. After that, one that doubles up to a minute."""
	wait_ms = _FIRST_RETRY_MS << min(failures - 1, 6) if failures else 0
	return pause(min(wait_ms, _LONGEST_RETRY_MS))


if not TYPE_CHECKING and sys.implementation.name == "cpython":
	from .sockets_cpython import poll, resolve, sleep_ms, ticks_diff, ticks_ms, unblocked
else:
	from select import poll
	from time import sleep_ms as sleep_ms
	from time import ticks_diff, ticks_ms

	def resolve(host: str, port: int) -> "Any":
		"""Blocks, unless `host` is an address."""
		return socket.getaddrinfo(host, port, socket.AF_INET, socket.SOCK_STREAM)[0][-1]

	def unblocked(connection: "Any") -> "Any":
		"""Its `write(data, size)` and `readinto` give None when they would wait."""
		connection.setblocking(False)
		return connection


class Wifi(Network):
	"""It joins, and again whenever the link is lost or falls silent."""

	listen_on = "0.0.0.0"

	def __init__(self, settings: "Settings", network: "Any") -> None:
		"""`network` is the firmware's module."""
		super().__init__(settings)
		self._firmware = network
		self.ready, self.address = False, ""
		self._config = config = settings["wifi"]
		self._name_server = ""
		self._failures = 0
		self._heard_at = 0
		self._silence_ms = _FIRST_SILENCE_MS  # so long with nothing heard, and it joins anew
		self._gauge: Any = None
		serving = settings["web"] or settings["modbus"]
		if sys.platform == "rp2" and serving:  # MQTT alone leaves room
			self._gauge = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
		self._station = network.WLAN(network.STA_IF)
		if config["country"]:
			network.country(config["country"])
		if config["hostname"] or serving:
			network.hostname(self.hostname)
		self.hostname = network.hostname()
		try:
			self._switch_on()  # now, since the radio is slow to start and sampling has not begun
		except OSError:
			pass  # `_run` tries again, and says why it cannot

	def has_room(self, segments: int) -> bool:
		"""An RP2 has 8,000 bytes for all that is not yet acknowledged, on all connections.

		When they run out, even a non-blocking write blocks, for up to 10 s, and `poll` gives no
		warning. A datagram takes the same memory but fails at once, so one is sent, to nowhere.
		"""
		if self._gauge:
			try:
				size = segments * (SEGMENT_BYTES + _SEGMENT_HEADERS)
				self._gauge.sendto(bytearray_at(_ANY_BYTES, size), _NOWHERE)
			except OSError as error:
				return bool(error.errno != errno.ENOMEM)
		return True

	def heard(self) -> None:
		self._heard_at = now_ms()
		self._silence_ms = _FIRST_SILENCE_MS

	def resolve(self, host: str, port: int) -> "Steps":
		address = host
		if not host.replace(".", "").isdigit():
			address = yield from borrow("network.sockets").look_up(host, self._name_server)
			self.heard()
		if not address:
			raise OSError("no such name")
		return resolve(address, port)

	def status(self) -> "dict[str, Any]":
		report = super().status()
		try:
			if self.ready:
				report["rssi_dbm"] = int(self._station.status("rssi"))
		except OSError:  # the link has just gone
			pass
		return report

	def _finish(self) -> None:
		if self._gauge:
			self._gauge.close()

	def _run(self) -> "Steps":
		yield from back_off(self._failures)
		self._failures += 1
		try:
			if self.problem or not self._station.isconnected():  # it may outlast a soft reset
				yield from self._join()
			self.address, _, _, self._name_server = self._station.ifconfig()
		except OSError as error:
			raise MeterError(words().BAD_RADIO % error)
		self.ready, self.problem, self._failures = True, "", 0
		try:
			yield from self._watch()
		finally:
			self.ready, self.address = False, ""

	def _switch_on(self) -> None:
		self._station.active(True)
		self._station.config(pm=self._station.PM_NONE)  # power saving delays and drops replies

	def _join(self) -> "Steps":
		station, ssid = self._station, self._config["ssid"]
		self._switch_on()
		yield False
		station.disconnect()  # an ESP32 refuses to connect while it is still trying
		yield False
		station.connect(ssid, self._config["password"])
		began, told, refusal = now_ms(), None, ""
		while not station.isconnected():
			status = station.status()
			if status != told:
				told, refusal = status, ""
				if status == self._firmware.STAT_WRONG_PASSWORD:
					refusal = words().WRONG_KEY % ssid
				elif status == self._firmware.STAT_NO_AP_FOUND:
					refusal = words().NO_ROUTER % ssid
				self.problem = refusal or self.problem
			if since_ms(began) > _JOINING_MS:
				raise MeterError(refusal or words().NOT_JOINED % (ssid, status))
			yield False

	def _watch(self) -> "Steps":
		"""Ends with an error when the link is down, or says it is up but carries nothing."""
		self._heard_at = probed_at = now_ms()
		while self._station.isconnected():
			quiet_ms = since_ms(self._heard_at)
			if quiet_ms > self._silence_ms:
				# Ever more seldom, in case this is just a network on which nobody answers.
				self._silence_ms = min(2 * self._silence_ms, _LONGEST_SILENCE_MS)
				raise MeterError(words().SILENT % self._config["ssid"])
			if quiet_ms < _PROBE_AFTER_MS:
				probed_at = self._heard_at
			elif since_ms(probed_at) > _PROBE_AFTER_MS // 2:
				probed_at = now_ms()
				try:  # any answer will do, and the name server need ask nobody else for this one
					yield from borrow("network.sockets").look_up("localhost", self._name_server)
					self.heard()
				except OSError:
					pass
			yield None
		raise MeterError(words().LOST % self._config["ssid"])
