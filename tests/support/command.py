"""The `adrs` command, run as users run it."""

import json
import subprocess
import sys

ADRS = [sys.executable, "-m", "adrs"]


def adrs(*arguments, status=0, **options):
    result = subprocess.run(
        [*ADRS, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in result.stderr
    assert result.returncode == status, result.stdout + result.stderr
    return result


def adrs_json(*arguments, **options):
    return [json.loads(line) for line in adrs(*arguments, "--json", **options).stdout.splitlines()]
