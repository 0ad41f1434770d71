"""Every command that needs no service runs as written, and prints what its page shows."""

import re
import shlex

import pytest
import typer

from gridclear_cli.main import app
from tests.manual.pages import NOT_RUN, blocks_of, shell
from tests.test_docs import PAGES, ROOT

NAMES = [str(page.relative_to(ROOT)) for page in PAGES]
ON_A_SERVICE = re.compile(r"docs/(access|audit|corrections|operation|tutorial-(participant|operator|monitor))\.md")
"""These are walked in test_service.py, and the tutorials in tests/browser."""


@pytest.mark.parametrize("page", [name for name in NAMES if blocks_of(name) and not ON_A_SERVICE.match(name)])
def test_a_page_runs_as_written(tmp_path, page):
    for commands, shown in blocks_of(page):
        kept = [line for line in commands.splitlines() if not NOT_RUN.match(line)]
        printed = " ".join("".join(shell("\n".join(kept), tmp_path)).split())
        for line in shown.splitlines() if kept else ():
            assert " ".join(line.split()).strip(".") in printed, commands


@pytest.mark.parametrize("page", NAMES)
def test_each_command_that_a_page_names_has_those_options(page):
    text = (ROOT / page).read_text()
    written = [
        *re.findall(r"`gridclear ([^`]*)`", text),
        *re.findall(
            r"(?m)(?:^|&& )gridclear (?=[a-z-]+ )([^#|&>\n]*)", "\n".join(commands for commands, _ in blocks_of(page))
        ),
    ]
    for line in written:
        command, words = typer.main.get_command(app), shlex.split(re.sub(r"[\[\]]", "", line))
        while words and not words[0].startswith("-") and hasattr(command, "commands"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        options = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        assert {word.partition("=")[0] for word in words if word.startswith("--")} <= options | {"--help"}, line
