"""How the diverter's loads show in Home Assistant and Prometheus. It is borrowed, as they are."""

from .._runtime import TYPE_CHECKING

if TYPE_CHECKING:
	from collections.abc import Callable, Iterator

	from .._runtime import Any
	from .mqtt.discovery import Entity
	from .web.metrics import Metrics

_VALUE = ',"value_template":"{{ value_json.loads[%d].%s }}","expire_after":30'
_SHARE = '"state_class":"measurement","unit_of_measurement":"%","suggested_display_precision":0'
_ENTITIES = (  # only sensors, so that nothing can switch a load
	("binary_sensor", "diverting", "state | upper", '"device_class":"running"'),
	("sensor", "share", "share * 100", _SHARE),
	("sensor", "reason", "reason or 'on'", '"icon":"mdi:water-boiler"'),
)
HELP = {
	"divert_on": "1 while the load takes the surplus",
	"divert_share_ratio": "Part of the last 5 to 10 s for which the load was on",
	"divert_off_reason": "1, with why the load is off",
}


def entities(loads: "Any", topic: str, identifier: "Callable[[str], str]") -> "Iterator[Entity]":
	for k, load in enumerate(loads):
		for component, key, value, details in _ENTITIES:
			name, its_key = "%s %s" % (load["name"], key), "%s-%s" % (identifier(load["name"]), key)
			yield component, its_key, name, topic, details + _VALUE % (k, value)


def metrics(loads: "Any", label: "Callable[[str, str], str]") -> "Metrics":
	labelled = [(label(load["name"], "load"), load) for load in loads]
	yield "divert_on", [(its, int(not load["reason"])) for its, load in labelled]
	yield "divert_share_ratio", [(its, load["share"]) for its, load in labelled]
	off = [(its[:-1], load["reason"]) for its, load in labelled if load["reason"]]
	yield "divert_off_reason", [('%s,reason="%s"}' % each, 1) for each in off]
