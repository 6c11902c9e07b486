"""The `adrs` command, run as users run it."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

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


@contextmanager
def running(*arguments):
    """A command that stays up. Gives a list that grows by each line it prints."""
    command, lines = [*ADRS, *map(str, arguments)], []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as process:
        reader = threading.Thread(target=lambda: [lines.append(line) for line in process.stdout])
        reader.start()
        try:
            yield lines
        finally:
            process.send_signal(signal.SIGTERM)
            reader.join(20)
            process.kill()
            print(*lines)
    assert (process.returncode, "Traceback" in "".join(lines)) == (0, False)
