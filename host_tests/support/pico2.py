"""What the Pico 2's emulator needs."""

import pytest

from mainsmeter_tools.emulators import pico2
from mainsmeter_tools.errors import UserError


def image_to_run(image):
    """Given the fixture `image`. It skips the test if node, rp2350js or the image is missing."""
    path = image("pico2_w")
    try:
        pico2.command()
    except UserError as error:
        pytest.skip(str(error))
    return path
