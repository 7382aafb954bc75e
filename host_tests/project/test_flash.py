"""What mip installs must fit on a Pico W, beside all that an earlier install leaves there."""

import pytest
from littlefs import LittleFS

from mainsmeter_tools.commands.bench import wear
from mainsmeter_tools.packing import build
from support import old_release

FLASH_KIB = 848
# Two totals files with their bases, a config and its copy, main.py, and the least history.
METER_KIB = 64
INSTALLS = {
    "full over the first": (old_release.FIRST, "package.json", False),
    "small over the first": (old_release.FIRST, "package.json", True),
    "full over full": (old_release.JOINED, "package.json", False),
    "small over small": (old_release.WITH_CORE, "package-small.json", True),
}


def today(small):
    return old_release.installed(build.mip_listing(small))


def used_kib(*installs):
    """On littlefs as the firmware sets it up. It raises if the flash is ever full."""
    disk = LittleFS(
        block_size=4096, block_count=FLASH_KIB // 4, read_size=32, prog_size=256, cache_size=1024
    )
    for name, content in (item for files in installs for item in files.items()):
        disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as file:
            file.write(content)
    return 4 * disk.used_block_count


def test_whole_source_takes_at_most_760_kib():
    assert used_kib(today(small=False)) <= 760


@pytest.mark.parametrize("install", INSTALLS)
def test_upgrade_leaves_room_for_the_meters_own_files(install):
    commit, listing, small = INSTALLS[install]
    assert used_kib(old_release.by_mip(commit, listing), today(small)) <= FLASH_KIB - METER_KIB


@pytest.mark.parametrize("install", INSTALLS)
def test_no_folder_of_an_earlier_install_hides_a_module(install):
    commit, listing, small = INSTALLS[install]
    paths = [*old_release.by_mip(commit, listing), *today(small)]
    folders = {path.rpartition("/")[0] for path in paths}
    modules = {f"lib/{name}".removesuffix(".py") for name in build.sources("pico", small=small)}
    assert modules and not modules & folders


@pytest.mark.xdist_group("the Pico's library")  # which takes seconds to build
def test_deploy_leaves_the_flash_that_the_figures_for_wear_and_reach_assume():
    own = {f"./{name}": bytes(1000) for name in ("mainsmeter.json", "mainsmeter.json.bak")}
    assert FLASH_KIB - used_kib(build.library("pico_w"), own) >= wear.FREE_KIB
