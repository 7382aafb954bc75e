"""What the network and its users say when something is wrong. It is in RAM only to be quoted."""

NO_RADIO = "this firmware has no Wi-Fi; install MicroPython's W build"
BAD_RADIO = "the Wi-Fi radio failed (%s); check the board's firmware"
WRONG_KEY = "Wi-Fi %s refused the password; check wifi.password"
NO_ROUTER = "Wi-Fi %s is not in range; check wifi.ssid, and that it is on 2.4 GHz"
NOT_JOINED = "Wi-Fi %s cannot be joined (status %s); check wifi.password and the router"
SILENT = "Wi-Fi %s carried nothing, so is rejoined; check the router"
LOST = "Wi-Fi %s was lost, and is being rejoined; check the router"

NO_TIME = "no time from %s (%s); check wifi.ntp"
STRAY = "not an answer to our question"
UNSET = "it does not know the time"

NO_HOST = "cannot look up %s (%s); check mqtt.host"
BAD_CA = "mqtt.ca: cannot use %s (%s); copy it again"
BAD_LOGIN = "the broker refused the login; check mqtt.user and mqtt.password"
REFUSED = "the broker refused to connect (code %d); see its log"
NOT_MQTT = "its answer is not MQTT"
CLOSED = "closed by the other end"
UNSENT = "the broker did not take the last figures in time"


def no_broker(host: str, port: int, cause: str, lost: bool, undated: bool) -> str:
	if "certificate" in cause:
		cure = "check mqtt.ca and mqtt.host"
		if undated:
			cure += ", and give it the date with a wifi.ntp that answers"
	elif lost:
		cure = "it may have stopped, or another meter may have this mqtt.node"
	else:
		cure = "check that it runs, and mqtt.host, port and tls"
	verb = "lost" if lost else "cannot reach"
	return "%s the broker at %s:%d (%s); %s" % (verb, host, port, cause, cure)


NO_PORT = "cannot use port %d (%s); change %s.port"
NO_PAGE = "the page's file is missing; run mainsmeter deploy again"
NO_FLASH = "cannot read the flash: %s"
BAD_SPAN = "%s: must be whole seconds; give start, end and step_s"
LONG_SPAN = "that is over %d rows; use a longer step_s"

# The server's refusals: a status, the cause and its cure, and any further header lines.
BAD_REQUEST = "400 Bad Request"
NOT_HTTP = BAD_REQUEST, "this is not HTTP; use an address with http://"
BAD_HEADER = BAD_REQUEST, "a header is malformed or repeated; mend it"
LOCKED = (
	"401 Unauthorized",
	"give any user name, and web.password",
	'WWW-Authenticate: Basic realm="mainsmeter", charset="UTF-8"\r\n',
)
NOT_OURS = "403 Forbidden", "this is not the meter's name; use its IP address"
NOT_FOUND = "404 Not Found", "there is nothing here; use /, /api/now, /api/history or /metrics"
NO_HISTORY = "404 Not Found", 'no history is kept; add "history": {} to the config'
READ_ONLY = "405 Method Not Allowed", "it only reads; use GET", "Allow: GET, HEAD\r\n"
LONG_PATH = "414 URI Too Long", "the address is too long; shorten it"
LONG_HEAD = "431 Request Header Fields Too Large", "clear this address's cookies"
UNAVAILABLE = "503 Service Unavailable", NO_PAGE
