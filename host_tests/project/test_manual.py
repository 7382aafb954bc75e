"""The manual's examples run, its links lead somewhere, and it leaves out no key or flag."""

import doctest
import json
import re
import shlex

import pytest
from typer.main import get_command

import mainsmeter
from mainsmeter import _config, emonlib
from mainsmeter_tools import cli
from mainsmeter_tools.fake import FakeBoard
from support.config_keys import config_keys
from support.data import ROOT
from support.mains import HOUSE, PINS

PAGES = [ROOT / "README.md", ROOT / "boards/README.md", *sorted(ROOT.glob("docs/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
COMMANDS = get_command(cli.app).commands


def examples(language):
    return [
        pytest.param(text, id=f"{page.stem} {k}")
        for page in PAGES
        for k, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S), 1)
    ]


@pytest.mark.parametrize("code", examples("python"))
def test_python_example_runs(code, capsys):
    emonlib._monitors.clear()
    if "FakeBoard" in code:
        exec(code, {})
    else:
        with FakeBoard(PINS, unix_time=1_767_225_600) as board:
            meter = mainsmeter.start(HOUSE | {"history": {}})
            board.run(2 if "history" in code else 0)
            exec(code, {"meter": meter})
    assert "assert" in code or capsys.readouterr().out


@pytest.mark.parametrize("text", examples("pycon"))
def test_prompt_shows_what_the_manual_says(text):
    with FakeBoard(PINS):
        test = doctest.DocTestParser().get_doctest(
            text, {"meter": mainsmeter.start(HOUSE)}, "", "", 0
        )
        result = doctest.DocTestRunner().run(test)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("text", examples("json"))
def test_config_is_accepted(text):
    assert _config.check(json.loads(text)).names


def test_commands_parse():
    lines = re.findall(
        r"^(?:\.venv/bin/)?mainsmeter (.*)", "".join(p.values[0] for p in examples("sh")), re.M
    )
    assert len(lines) > 15
    for line in lines:
        name, *arguments = shlex.split(line, comments=True)
        COMMANDS[name].make_context(name, arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_key_and_flag_is_described():
    names = [f"`{key}`" for key in sorted(config_keys())]
    options = [option for command in COMMANDS.values() for p in command.params for option in p.opts]
    names += [f"`{option}" for option in options if option.startswith("--")]
    assert [name for name in names if name not in MANUAL] == []
