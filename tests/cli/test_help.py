import re

import pytest
import typer

from sdpdesign.cli.commands import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_nothing_of_python(run, command):
    outcome = run(*command.split(), "--help")
    assert outcome.status == 0 and "--help" in outcome.out
    assert re.findall(r"<\w+.*?>|\bNone\b|\bFalse\b|\[\[|\{\w+\}|\b(?:TEXT|FLOAT|INTEGER)\b", outcome.out) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_explains_every_option_and_argument(run, command):
    page = " ".join(run(command, "--help").out.replace("-\n", "-").split())
    for parameter in COMMANDS[command].params:
        assert parameter.help, parameter.name
        assert (parameter.metavar or parameter.opts[0]) in page
