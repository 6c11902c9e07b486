"""The floor model's figures, which are those of `adrs floor evaluate`."""

import os
from collections.abc import Iterator
from pathlib import Path

from adrs.floor.evaluation import SECTIONS, Material


def lines() -> Iterator[tuple[str, bool | None]]:
    data = os.environ.get("ADRS_DATA")
    folder = Path(data, "floor") if data else None
    material = Material(folder)
    for section in SECTIONS:
        yield section.title, None
        if section.needs_data and not (folder and folder.is_dir()):
            yield "  skipped, since ADRS_DATA names no folder with floor/", None
            continue
        for figure in section.figures(material):
            yield f"  {figure.text()}", figure.met
