"""MQTT, for emoncms and Home Assistant. `Mqtt` keeps a connection, and `Publisher` uses it.

Dashboards hang on the topics and keys, so none may change.
"""

import errno
import socket  # type: ignore[import-not-found]
import sys

from ..._metering.reading import FLAGS
from ..._runtime import TYPE_CHECKING, MeterError, clock, const, unload
from ..._store import counters, seal
from .. import Report, Task, Text, borrow, cannot_wait, describe, dump
from ..network import SHIFT_MS, back_off, now_ms, since_ms, sleep_ms, unblocked, words
from .client import LISTEN, Client

if TYPE_CHECKING:
	from collections.abc import Callable

	from ..._metering.totals import Totals
	from ..._runtime import Any
	from ..._view import View
	from .. import Steps
	from ..network import Network
	from .recovery import Offer

_LASTING_MS = const(60_000)
_DATE_MS = const(10_000)
_CLOSING_MS = const(3000)
_WITHDRAWING_MS = const(20_000)
_TRIES_PER_LOOKUP = const(8)  # a broker seldom moves, and may outlast the name server
_SLACK_MS = const(5000)
_SUBSCRIBING_MS = const(5000)  # Home Assistant may take so long to listen to an entity's topic
_HEALTH_MS = const(60_000)
_LEAST_ROOM = const(900)  # for a discovery message

# The kinds of message. The last is all that concerns discovery.
_STATE = const(0)
_EVENT = const(1)
_HEALTH = const(2)
_OWN = const(3)
_DIVERT = const(4)
_KINDS = const(6)


class Mqtt(Task):
	def __init__(
		self, view: "View", network: "Network", offer_totals: "Offer",
		rest_watchdog: "Callable[[], None]",
	) -> None:  # fmt: skip
		super().__init__()
		self.ready = self.withdrawing = self._closing = False
		self._config = view.settings["mqtt"]
		self._wifi = view.settings["wifi"]
		self._folder = view.settings.folder
		self._network = network
		self._rest_watchdog = rest_watchdog
		self._publisher = Publisher(view, offer_totals)
		self._client: Client | None = None
		self._address: Any = None
		self._tls: Any = None
		self._tries = 0  # since the last connection that lasted

	def status(self) -> "dict[str, Any]":
		return {
			"sent": self._publisher.sent,
			"problem": self._network.problem or self.problem or self._publisher.problem(),
			"node": self._publisher.node,
			"connected": self.ready,
		}

	def publish(self, name: str, number: float, unit: "str | None") -> None:
		if not self._publisher.values:
			from .own import Values

			self._publisher.values = Values()
		self._publisher.values.put(name, number, unit)
		self.resting = False

	def _run(self) -> "Steps":
		self._drop()
		yield from back_off(self._tries)
		while not self._network.ready:
			yield False
		self._tries += 1
		try:
			self._rest_watchdog()
			for busy in self._connect():
				yield self._client.listen() if self._client and busy is LISTEN else busy
				self._rest_watchdog()
			assert self._client
			yield from _in_shifts(self._serve(self._client), self._client)
		except (OSError, ValueError) as error:  # MicroPython's TLS raises either
			host, port = self._config["host"], self._config["port"]
			undated = self._wifi and clock.now() is None
			raise MeterError(words().no_broker(host, port, describe(error), self.ready, undated))
		finally:
			self._drop()

	def _finish(self) -> None:
		self._closing = True
		began = now_ms()
		try:
			while self.ready or (self.withdrawing and self._client):
				if not self.step():
					sleep_ms(2)
				if since_ms(began) > (_WITHDRAWING_MS if self.withdrawing else _CLOSING_MS):
					raise MeterError(words().UNSENT)
		finally:
			self._drop()

	def _connect(self) -> "Steps":
		"""Only this may block, in TLS's arithmetic."""
		config, publisher = self._config, self._publisher
		host = config["host"]
		if not self._address or not self._tries % _TRIES_PER_LOOKUP:
			try:
				self._address = yield from self._network.resolve(host, config["port"])
			except OSError as error:
				if not self._address:
					raise MeterError(words().NO_HOST % (host, error))
		if config["ca"] and self._wifi and self._wifi["ntp"]:
			# A certificate needs the date. If none comes, the board's own may yet be near enough.
			began = now_ms()
			while clock.now() is None and since_ms(began) < _DATE_MS:
				yield False
		self._client = client = Client(self._network, publisher.text, publisher.take)
		if config["tls"] and not self._tls:
			self._trust(config["ca"])
		client.stream, client.socket = _connect(self._address, self._tls, host)
		yield True
		will = publisher.own + "status"
		yield from client.connect(publisher.node, config["user"], config["password"], will)

	def _trust(self, ca_path: "str | None") -> None:
		"""No generator, since the frame of one would keep the borrowed module alive."""
		self._tls = borrow("network.sockets").trusting(ca_path, self._folder)

	def _serve(self, client: Client) -> "Steps":
		publisher, began = self._publisher, now_ms()
		yield from publisher.greet(client)
		self.ready, self.problem = True, ""
		while not self._closing:
			# Not at once: two meters with one node would throw each other out every second.
			if self._tries and since_ms(began) > _LASTING_MS:
				self._tries = 0
			if not self._network.ready:
				raise OSError("Wi-Fi went")
			job = client.ping() if client.needs_ping() else publisher.next_job()
			if job:
				yield from job
			yield client.listen() or bool(job) or None
		yield from publisher.leave(self.withdrawing)
		yield from client.disconnect()

	def _drop(self) -> None:
		client, self._client, self.ready = self._client, None, False
		if client:
			client.close()


class Publisher:
	"""What the meter tells the broker while it is connected, and in which order."""

	def __init__(self, view: "View", offer_totals: "Offer") -> None:
		discovery = borrow("mqtt.discovery", view)
		if cannot_wait(view):
			borrow("mqtt.sweep", view)
		self._chip_id: str = discovery.chip_id()
		node = view.settings["mqtt"]["node"]
		self.node: str = node or ("mainsmeter-" + self._chip_id).rstrip("-")
		self.own = "mainsmeter/%s/" % self.node
		self._state = "emon/" + self.node  # emoncms takes all under emon, so the rest go elsewhere
		self._state_report = Report(view, discovery.fields(view.settings))
		self.text = Text(max(_LEAST_ROOM, self._state_report.room))
		self.sent = 0
		self.values: Any = None  # the user's own
		self._announced: list[int] | None = []  # for the sweep: see `Discovery`
		self._view = view
		self._offer_totals = offer_totals
		self._must_repeat = self._held_back = False
		self._sweep: Any = None
		self._announced_at: int | None = None
		self._fresh_at = 0  # when the latest average was first sent
		self._copied: Totals | None = None
		self._flags: list[str] | None = None  # of the latest report
		self._health_at: int | None = None  # None if it is due at once
		self._sensors = ""  # the problem of theirs that health last told
		self._events_told = self._turn = 0
		self._divert_told = -1
		self._recover: Any = None
		self._recovery_problem = ""
		if view.unchecked:
			# Now, since loading it later would cost samples.
			from .recovery import recover

			self._recover = recover

	def problem(self) -> str:
		"""It does not stop the reports."""
		return self._recovery_problem

	def greet(self, client: Client) -> "Steps":
		self._client, self._sweep, self._copied = client, None, None
		if self.values:
			self.values.forget_the_broker()
		if self._recover:
			yield from self._settle_doubt()
		yield False  # let the measuring catch up before an import
		discovery = self._discovery()
		yield from discovery.greet()
		yield from self._announce(discovery)
		if self._announced is not None:
			found = client, discovery.topic("+", "+"), self.own, self._announced
			del discovery
			yield False
			self._sweep = borrow("mqtt.sweep").Sweep(*found)
			yield from self._sweep.begin()

	def take(self, topic: bytes, payload: "bytes | None", retained: bool) -> None:
		"""A message from the broker."""
		if topic.endswith(b"/status"):
			if not retained and payload != b"offline":
				self._must_repeat = True
		elif self._sweep:
			self._sweep.take(topic, payload)

	def next_job(self) -> "Steps | None":
		"""Each kind has its turn, however slow the broker. With none due, it takes no heap."""
		if self._must_repeat:
			return self._repeat()
		if self._held_back and not self._view.doubt:  # the user has overruled the broker's copy
			self._held_back = False
			return self._settle_doubt()
		for _ in range(_KINDS):
			job, self._turn = self._job(self._turn), (self._turn + 1) % _KINDS
			if job:
				return job
		self._turn = 0
		return None

	def leave(self, withdrawing: bool) -> "Steps":
		"""Say goodbye, or else clear all that is retained."""
		if withdrawing:
			yield from self._discovery().withdraw()
			yield from self._client.publish(self.own + "totals", b"", True)
		elif self._state_report.unsent():
			yield from self._report()
		yield from self._client.publish(self.own + "status", "" if withdrawing else "offline", True)

	def _job(self, kind: int) -> "Steps | None":
		if kind == _STATE:
			return self._report() if self._state_report.fresh() else None
		if kind == _EVENT:
			return self._tell_event() if self._events_told < self._view.events_ended else None
		if kind == _HEALTH:
			due = self._health_at is None or since_ms(self._health_at) > _HEALTH_MS
			return self._tell_health() if due or self._sensors is not self._view.sensors else None
		if kind == _OWN:
			return self.values.next_job(self._client, self._discovery) if self.values else None
		if kind == _DIVERT:
			news = self._view.divert_news
			return self._tell_divert(news()) if news and news() != self._divert_told else None
		if self._announced_at is not None and since_ms(self._announced_at) > _SUBSCRIBING_MS:
			return self._follow_up()
		if self._sweep and self._sweep.done:
			self._announced = self._sweep = None
		return self._sweep.next_job() if self._sweep else None

	def _discovery(self) -> "Any":
		return borrow("mqtt.discovery").Discovery(
			self._view, self._client, self.node, self._announced
		)

	def _settle_doubt(self) -> "Steps":
		view = self._view
		self._recovery_problem = yield from self._recover(
			self._client, self.own + "totals", view.doubt, self._chip_id, self._offer_totals
		)
		self._held_back = bool(view.doubt)
		if not view.unchecked:
			self._recover = None
			yield False
			unload("mainsmeter._outputs.mqtt.recovery", "mainsmeter._store.adjust")

	def _announce(self, discovery: "Any") -> "Steps":
		yield from discovery.announce()
		self._health_at, self._announced_at = None, now_ms()

	def _repeat(self) -> "Steps":
		"""Home Assistant has restarted, and knows nothing that is not retained."""
		self._must_repeat = False
		yield False
		yield from self._announce(self._discovery())
		yield from self._report_again()

	def _follow_up(self) -> "Steps":
		"""For a Home Assistant that was not yet listening after the announcement."""
		self._announced_at = self._health_at = None
		if self._view.settings["report_s"] * 1000 > _SUBSCRIBING_MS:
			yield from self._report_again()

	def _report_again(self) -> "Steps":
		"""Figures that have stopped coming must not arrive again as new."""
		lifetime_ms = 2000 * self._view.settings["report_s"] + _SLACK_MS
		if self.sent and 0 <= since_ms(self._fresh_at) < lifetime_ms:
			yield from self._report()

	def _report(self) -> "Steps":
		view, client = self._view, self._client
		if fresh := self._state_report.fresh():
			self._fresh_at = now_ms()
		figures, saved = self._state_report.take(), view.saved
		flags = figures.flags
		# The copy goes first, so that it is never lower than a figure that a dashboard has seen.
		if saved is not self._copied and view.stored and not (view.doubt or view.unchecked):
			yield True
			yield from client.publish(self.own + "totals", self._copy(saved), True)
			self._copied = saved
		yield from self._state_report.write(client.compose(self._state), figures, "{")
		yield from client.post(False)  # if retained, emoncms would log it anew when it reconnects
		# A charger steers by this, so it is never repeated, and never a guess.
		if fresh and figures.known("watts", None) and not ("no_voltage" in flags or "gap" in flags):
			client.compose(self.own + "watts").write("%.1f" % figures.number("watts", None))
			yield from client.post(False)
		self.sent += 1
		if flags != self._flags:
			self._flags, self._health_at = flags, None

	def _copy(self, totals: "Totals") -> bytes:
		"""What the broker keeps of the saved totals."""
		stored = {"version": 1, "unique_id": self._chip_id, "total": 0, "channels": 0, "sums": 0}
		stored.update(counters(totals))  # which keeps that order of the keys on every runtime
		return seal(stored)

	def _tell_health(self) -> "Steps":
		self._health_at, self._sensors = now_ms(), self._view.sensors
		status = self._view.status()
		yield True
		state = {
			"problem": "ON" if status["problems"] else "OFF",
			"problems": status["problems"],
			"uptime_s": self._view.uptime_us // 1_000_000,
			"lost_samples": status["lost_samples"],
			"rssi_dbm": status["network"]["rssi_dbm"],
		}
		for flag in FLAGS:  # to Home Assistant, null is "unknown"
			state[flag] = None if self._flags is None else "ON" if flag in self._flags else "OFF"
		yield True
		dump(state, self._client.compose(self.own + "health"))
		yield from self._client.post(False)

	def _tell_divert(self, news: int) -> "Steps":
		self._divert_told = news
		dump(self._view.status()["divert"], self._client.compose(self.own + "divert"))
		return self._client.post(False)

	def _tell_event(self) -> "Steps":
		event = self._view.ended_event(self._events_told)
		if event:  # the meter keeps only the latest
			message = {
				"event_type": event["kind"],
				"vrms": round(event["vrms"], 1),
				"duration_s": round(event["duration_s"], 3),
				# Home Assistant stamps it on arrival, which after an outage is late.
				"age_s": max(0, self._view.uptime_us - event["start_us"]) // 1_000_000,
			}
			yield True
			dump(message, self._client.compose(self.own + "event"))
			yield from self._client.post(False)
		self._events_told += 1
		yield True


def _in_shifts(steps: "Steps", client: Client) -> "Steps":
	"""The same work, with a rest after each SHIFT_MS, however fast the broker answers."""
	began = now_ms()
	for busy in steps:
		busy = client.listen() if busy is LISTEN else busy
		if busy and since_ms(began) < SHIFT_MS:
			yield True
		else:
			yield None if busy is None else False
			began = now_ms()


if not TYPE_CHECKING and sys.implementation.name == "cpython":
	from ..network.sockets_cpython import connect as _connect
else:
	# Not in a borrowed module: an RP2's socket keeps its maker's globals alive.
	def _connect(address: "Any", tls: "Any", host: str) -> "tuple[Any, Any]":
		"""An `unblocked` stream, and the socket under it. Writing completes the connection."""
		link = unblocked(socket.socket())
		try:
			try:
				link.connect(address)
			except OSError as error:
				if error.errno != errno.EINPROGRESS:
					raise
			if not tls:
				return link, link
			return tls.wrap_socket(link, server_hostname=host, do_handshake_on_connect=False), link
		except BaseException:
			link.close()
			raise
