"""`adrs rss` without a new process, whose imports take longer than a small survey does."""

import json

from typer.testing import CliRunner

from adrs.cli.rss import commands


def rss(*arguments, status=0):
    result = CliRunner().invoke(commands, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status
    return result


def rss_json(*arguments, status=0):
    return [*map(json.loads, rss(*arguments, "--json", status=status).stdout.splitlines())]
