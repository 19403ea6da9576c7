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
        assert getattr(parameter, "hidden", False) or (parameter.metavar or parameter.opts[0]) in page


@pytest.mark.parametrize("command", ["compare", "scan", "prove"])
def test_help_does_not_offer_what_the_command_refuses(run, command):
    page = run(command, "--help").out
    assert "Output:" in page and not any(flag in page for flag in ("--prior", "--budget", "--constraints"))
