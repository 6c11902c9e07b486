"""Compiles MicroPython source to bytecode, which a board loads without a compiler's memory."""

import importlib.util
import subprocess
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import mpy_cross

import adrs_board
from adrs.errors import AdrsError


def compile_modules(sources: Mapping[str, Path]) -> dict[str, bytes]:
    """From `a/b.py` and where its source is, to `a/b.mpy` and its bytes."""
    with ThreadPoolExecutor(4) as pool:
        compiled = pool.map(_compile, sources.values())
        return {
            name.removesuffix("py") + "mpy": code
            for name, code in zip(sources, compiled, strict=True)
        }


@cache
def firmware_modules() -> dict[str, bytes]:
    """Everything under a board's /lib."""
    package = Path(adrs_board.__file__).parent
    sources = {
        path.relative_to(package.parent).as_posix(): path for path in sorted(package.rglob("*.py"))
    }
    microdot = importlib.util.find_spec("microdot")
    assert microdot
    assert microdot.origin
    sources["microdot.py"] = Path(microdot.origin).with_name("microdot.py")
    return compile_modules(sources)


@cache
def _compile(source: Path) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        target = Path(scratch, "out.mpy")
        arguments = ["-s", source.name, "-o", str(target), str(source)]
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        _, complaint = process.communicate()
        if process.returncode:
            raise AdrsError(f"mpy-cross failed on {source}: {complaint.decode().strip()}")
        return target.read_bytes()
