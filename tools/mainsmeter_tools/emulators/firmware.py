"""Official firmware images: a file that the user gives, or a download kept in rp2040py's cache."""

import sys
from pathlib import Path
from urllib.request import urlopen

from mainsmeter_tools.errors import UserError

DEFAULT = "1.27"
_CACHE = Path.home() / ".cache" / "rp2040py"
_URLS = {
    "1.25": "https://micropython.org/resources/firmware/RPI_PICO-20250415-v1.25.0.uf2",
    "1.27": "https://micropython.org/resources/firmware/RPI_PICO-20251209-v1.27.0.uf2",
    "pico_w": "https://micropython.org/resources/firmware/RPI_PICO_W-20251209-v1.27.0.uf2",
    "pico2_w": "https://micropython.org/resources/firmware/RPI_PICO2_W-20260406-v1.28.0.uf2",
    "circuitpython": "https://downloads.circuitpython.org/bin/raspberry_pi_pico/en_US/"
    "adafruit-circuitpython-raspberry_pi_pico-en_US-10.1.4.uf2",
}
RELEASES = tuple(_URLS)
_UF2_MAGIC = b"UF2\n"


def cached(release: str) -> Path:
    """Where a release's image is kept. It may not be there yet."""
    return _CACHE / _URLS[release].rpartition("/")[2]


def find(firmware: str = DEFAULT) -> Path:
    """The image for a release or a path, downloaded if need be."""
    path = cached(firmware) if firmware in _URLS else Path(firmware)
    if firmware in _URLS and not path.exists():
        _download(_URLS[firmware], path)
    if not path.is_file() or not path.read_bytes().startswith(_UF2_MAGIC):
        raise UserError(f"{path} is not a UF2 image; give --firmware a Pico's .uf2, 1.25 or 1.27")
    return path


def _download(url: str, path: Path) -> None:
    try:
        with urlopen(url, timeout=30) as response:
            image = response.read()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image)
    except OSError as error:
        raise UserError(
            f"could not download {url} ({error}); "
            f"save it in {path.parent}, or give its path with --firmware"
        ) from error


if __name__ == "__main__":
    try:
        for release in _URLS:
            print(find(release))
    except UserError as error:
        sys.exit(str(error))
