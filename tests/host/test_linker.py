"""Linked programs do what their source does. The firmware's own tests all run linked code too."""

import subprocess
from textwrap import dedent

import pytest

from adrs import micropython
from adrs.deploy.compiler import build
from adrs.deploy.linker import link
from adrs.deploy.sources import LinkError


@pytest.fixture
def write(tmp_path):
    def write(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(dedent(source))
        return {name: tmp_path / f"{name}.py" for name in sources}

    return write


def output(folder, paths):
    micropython.write_library(folder / "lib", build(["program"], paths.values()))
    return subprocess.check_output(micropython.command(folder / "lib", "program"), text=True)


def test_names_constants_and_messages_keep_their_meaning(write, tmp_path):
    paths = write(
        base="""
            SIZE = 2 * 8
            class Base:
                def __init__(self, first, second=SIZE):
                    self._first, self._second = first, second
                    self._by_name = "found by its name"
                def total(self):
                    return [self._first + n for n in (self._second,)][0]
        """,
        child="""
            from base import SIZE, Base
            class Child(Base):
                def __init__(self, own):
                    self._own = own
                    super().__init__(1, second=SIZE + 1)
                def describe(self, label):
                    late = lambda value: f"{label} and its value {value}"
                    return late(self._own), self.total(), getattr(self, "_by_name")
        """,
        program="""
            from child import Child
            def main():
                child = Child("地震 is a longer text")
                print(*child.describe("a label here"), "é".encode() + b"!more", sep="|")
        """,
    )
    expected = (
        "a label here and its value 地震 is a longer text|18|found by its name|b'\\xc3\\xa9!more'\n"
    )
    assert output(tmp_path, paths) == expected


def test_an_overlay_is_loaded_at_each_import_and_shares_what_is_resident(write, tmp_path):
    paths = write(
        state="calls = []",
        rare="""
            from state import calls
            calls.append("loaded")
            def work():
                calls.append("worked")
        """,
        program="""
            import sys
            from state import calls
            def main():
                for _ in range(2):
                    from rare import work
                    work()
                print(*calls, "rare" in sys.modules)
        """,
    )
    assert output(tmp_path, paths) == "loaded worked loaded worked False\n"


def test_a_private_name_of_micropythons_own_is_left_alone(write, tmp_path):
    paths = write(program="import asyncio\ndef main(): print(asyncio.core._io_queue.map)")
    assert output(tmp_path, paths) == "{}\n"


def test_what_nothing_mentions_is_dropped(write):
    library = (
        "def used(): a()\ndef a(): 'helper'.lower()\ndef unused(): b()\ndef b(): 'lonely'.lower()"
    )
    paths = write(library=library, program="from library import used\ndef main(): used()")
    [source] = link(["program"], paths).values()
    assert "helper" in source
    assert "lonely" not in source


def test_a_class_body_finds_the_globals_that_it_names(write, tmp_path):
    names = [f"word_{n}" for n in range(8)]
    library = "".join(f"{name} = '{name}'\n" for name in names) + "class Box:\n"
    library += "".join(f"    own_{n} = {name}\n" for n, name in enumerate(reversed(names)))
    shown = ", ".join(f"Box.own_{n}" for n in range(8))
    paths = write(library=library, program=f"from library import Box\ndef main(): print({shown})")
    assert output(tmp_path, paths).split() == names[::-1]


def test_an_overlay_may_not_hide_a_standard_module(write):
    with pytest.raises(LinkError, match="random and the standard library"):
        link(["program"], write(random="def a(): pass", program="def b():\n from random import a"))


@pytest.mark.parametrize(
    ("other", "program", "message"),
    [
        (
            "def a(): b()\ndef b(): pass",
            "from other import a\ndef b(): a()",
            "b is defined by both",
        ),
        ("def min(): pass", "from other import min\ndef main(): min()", "MicroPython and other"),
        ("def a(): pass", "from other import a as b", "under another name"),
        ("from program import a\ndef b(): pass", "from other import b\ndef a(): b()", "circle"),
        ("def a(): pass", "from other import a\ndef b():\n from other import a", "both at the top"),
    ],
)
def test_what_cannot_be_linked_is_refused(write, other, program, message):
    with pytest.raises(LinkError, match=message):
        link(["program"], write(other=other, program=program))


def test_a_kept_build_is_used_only_while_it_is_whole_and_current(write, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for word in ("first", "second"):
        assert output(tmp_path, write(program=f"def main(): print('{word}')")) == word + "\n"
    paths = write(program="def main(): print('first')")
    with monkeypatch.context() as patch:
        patch.delattr("adrs.deploy.compiler.link")
        assert output(tmp_path, paths) == "first\n"
    for path in tmp_path.glob("cache/adrs/*"):
        path.write_bytes(path.read_bytes().replace(b"first", b"wrong"))
    assert output(tmp_path, paths) == "first\n"
