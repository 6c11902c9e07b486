"""What a newcomer needs of the package, and the direction of its imports."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from tests.support.command import adrs, adrs_json

ROOT = Path(__file__).parents[2]
# Run as on a computer with no extra: a name that maps to None is neither found nor imported.
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "matplotlib", "fastapi", "sqlalchemy"]))
from adrs.cli import main
main()
"""


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_the_hosts_packages_import_each_other_in_one_direction():
    package, uses = ROOT / "host_tools/adrs", {}
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        others = {name[1] for name in imported(path) if name[0] == "adrs"} - {own}
        uses.setdefault(own, set()).update(others)
    order = list(TopologicalSorter(uses).static_order())  # raises, naming the cycle
    assert order.index("site") < order.index("messaging") < order.index("cli")


def test_samples_are_copied_out_and_never_over_a_users_file(tmp_path):
    mine = tmp_path / "samples/rss/survey.csv"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    results = adrs_json("samples", cwd=tmp_path)
    assert [one["file"] for one in results if not one["created"]] == ["samples/rss/survey.csv"]
    assert mine.read_text() == "mine"
    crash = adrs("crash", "detect", "samples/crash/simulated-severe-crash.csv", cwd=tmp_path)
    assert "severe" in crash.stdout.split("\n", 1)[1].lower()


@pytest.mark.parametrize(
    "command",
    [
        "floor classify a.csv",
        "floor predict a.csv",
        "floor cluster a.csv",
        "floor building a.csv",
        "floor train a.csv --out b",
        "floor evaluate",
        "rss build a.csv --out b",
        "rss locate b a.csv",
        "rss evaluate a.csv",
        "rss plot b --out c.png",
        "crash detect a.csv",
        "crash train --out b",
        "crash evaluate",
        "crash plot a.csv --out c.png",
        "centre --site a",
    ],
)
def test_a_missing_extra_names_its_install_command(command, tmp_path):
    words = command.split()
    result = subprocess.run(
        [sys.executable, "-c", WITHOUT_EXTRAS, *words], capture_output=True, text=True, cwd=tmp_path
    )
    assert result.returncode == 1
    assert result.stderr.endswith(f"-m pip install 'adrs[{words[0]}]'\n")
