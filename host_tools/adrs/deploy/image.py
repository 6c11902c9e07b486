"""Writes a MicroPython image with esptool."""

import subprocess
import sys
from pathlib import Path

from adrs import files
from adrs.errors import AdrsError, naming
from adrs.site.profiles import Profile

MAX_IMAGE_BYTES = 4 << 20
_IMAGE_MAGIC = b"\xe9"
_TABLE_MAGIC = b"\xaa\x50"
_TABLE_AT = 0x8000


def check_image(image: Path, profile: Profile) -> None:
    chip = profile.facts
    with naming(image):
        content = files.read_bytes(image, MAX_IMAGE_BYTES)
    if content[:1] == _IMAGE_MAGIC and int.from_bytes(content[12:14], "little") != chip.image_id:
        raise AdrsError(f"{image} is for another chip than the profile's {profile.chip.upper()}")
    if content[:1] != _IMAGE_MAGIC or not content.startswith(
        _TABLE_MAGIC, _TABLE_AT - chip.image_offset
    ):
        raise AdrsError(f"{image} is not a whole MicroPython image. Take the download's .bin file.")


def write_image(image: Path, profile: Profile, port: str, erase: bool) -> None:
    """The filesystem lies beyond the image, so only `erase` touches it."""
    command = [sys.executable, "-P", "-m", "esptool", "--chip", profile.chip, f"--port={port}"]
    command += ["write-flash", *["--erase-all"] * erase, hex(profile.facts.image_offset)]
    if subprocess.run([*command, str(image.resolve())], stdout=sys.stderr, check=False).returncode:
        raise AdrsError("esptool failed. Some boards need BOOT held down while they are reset.")
