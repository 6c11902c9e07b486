"""Fetches the two MicroPython libraries that pip cannot install, and adds the data files."""

import hashlib
import os
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from unearth import PackageFinder

# requirement, SHA-256 of its archive, module inside it, name in adrs_board.vendor, authors
LIBRARIES = [
    (
        "micropython-umqtt.simple==1.3.4",
        "b6a2520239e3992c63a7de9370ee9b3d9d27819a90359c521f1c0f7ccab8d12f",
        "umqtt/simple.py",
        "umqtt_simple.py",
        "the MicroPython developers",
    ),
    (
        "micropython-xmltok==0.2.1",
        "bd316c3f8d0ba9ebc7c16b289433f663d0d55066b8583f9493b2398d4136852d",
        "xmltok.py",
        "xmltok.py",
        "Paul Sokolovsky",
    ),
]
DATA = [
    "boards",
    "firmware/boot.py",
    "firmware/main.py",
    "firmware/manifest.py",
    "firmware/pages",
    "samples",
    "services",
]


def download(requirement: str, sha256: str, module: str) -> bytes:
    index = os.environ.get("PIP_INDEX_URL")
    finder = PackageFinder(index_urls=[index] if index else [])
    package = finder.find_best_match(requirement).best
    if package is None:
        raise RuntimeError(f"{requirement} was not found; check the network and PIP_INDEX_URL")
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "archive")
        with finder.session.get_stream(package.link.normalized) as response:
            response.raise_for_status()
            archive.write_bytes(b"".join(response.iter_bytes()))
        if hashlib.sha256(archive.read_bytes()).hexdigest() != sha256:
            raise RuntimeError(f"the archive of {requirement} does not have its pinned SHA-256")
        with tarfile.open(archive) as tar:
            source = tar.extractfile(f"{requirement.replace('==', '-')}/{module}")
            assert source is not None
            return source.read()


def vendor_libraries(root: Path) -> None:
    folder = root / "firmware/adrs_board/vendor"
    licence = (root / "LICENSE").read_text()
    notice = "".join(
        f"{name}: {requirement} (archive SHA-256 {sha256})\nCopyright (c) {authors}\n\n"
        for requirement, sha256, _, name, authors in LIBRARIES
    )
    notice += "MIT License\n\n" + licence[licence.index("Permission") :]
    # The notice is written last and names the hashes, so it doubles as the record of success.
    if (folder / "NOTICE").exists() and (folder / "NOTICE").read_text() == notice:
        return
    folder.mkdir(exist_ok=True)
    for requirement, sha256, module, name, _ in LIBRARIES:
        (folder / name).write_bytes(download(requirement, sha256, module))
    (folder / "__init__.py").touch()
    (folder / "NOTICE").write_text(notice)


class BuildHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        vendor_libraries(Path(self.root))
        if version != "editable":
            build_data["force_include"].update({path: f"adrs/_data/{path}" for path in DATA})
