"""A map, and its file: a zip of NumPy arrays and a JSON header, with nothing that can run."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import shapely
from pydantic import Field
from scipy.sparse import csr_array

from adrs import files
from adrs.errors import AdrsError
from adrs.rss.fields import Fields
from adrs.rss.footprints import Footprints
from adrs.rss.frame import Frame
from adrs.rss.grid import Grid
from adrs.rss.ground import Ground, Samples, Sources
from adrs.rss.matching import Loudness
from adrs.rss.settings import Positive, Settings, Stored

FORMAT, VERSION = "adrs-rss-map", 1
MAX_BYTES = 512 << 20  # unpacked

_NOT_A_MAP = "is not a signal map, or is damaged; make one with `adrs rss build`"
# Type and shape, by cells, transmitters, reports and readings; and whether NaN may mean unknown.
_ARRAYS: dict[str, tuple[str, tuple[str | int, ...], bool]] = {
    "cell_points": ("f8", ("cells", 2), False),
    "cell_floors": ("f8", ("cells",), True),
    "cell_inside": ("?", ("cells",), False),
    "mean_dbm": ("f2", ("transmitters", "cells"), False),
    "scatter_db": ("f2", ("transmitters", "cells"), False),
    "heard": ("f2", ("transmitters", "cells"), False),
    "visited": ("f2", ("cells",), False),
    "transmitters": ("f8", ("transmitters", 6), True),
    "report_points": ("f8", ("reports", 2), False),
    "report_floors": ("f8", ("reports",), True),
    "report_inside": ("?", ("reports",), False),
    "reading_reports": ("i4", ("readings",), False),
    "reading_transmitters": ("i4", ("readings",), False),
    "reading_dbm": ("f8", ("readings",), False),
}
_DAMAGE = (
    ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError,
    zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError,
)  # fmt: skip


@dataclass(frozen=True)
class SignalMap:
    frame: Frame
    names: list[str]
    ground: Ground
    grid: Grid
    fields: Fields
    settings: Settings
    loudness: Loudness


class _Header(Stored):
    format: str = FORMAT
    version: int = VERSION
    origin: (
        tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]
        | None
    )
    level: Literal[1, 2, 3]
    cell_m: Positive
    transmitters: list[str]
    footprints: str | None  # well-known text, in metres
    indoor_loudness: tuple[float, Positive]
    outdoor_loudness: tuple[float, Positive]
    settings: Settings


def is_map(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "map.json" in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def save_map(signals: SignalMap, path: Path) -> None:
    ground, grid, samples = signals.ground, signals.grid, signals.ground.samples
    header = _Header(
        origin=signals.frame.origin,
        level=ground.level,
        cell_m=grid.cell_m,
        transmitters=signals.names,
        footprints=ground.footprints.outline.wkt if ground.footprints else None,
        indoor_loudness=signals.loudness.indoors,
        outdoor_loudness=signals.loudness.outdoors,
        settings=signals.settings,
    )
    values = (
        grid.points, grid.floors, grid.inside, *vars(signals.fields).values(),
        np.column_stack(list(vars(ground.sources).values())),
        samples.points, samples.floors, samples.inside,
        samples.rows, samples.levels.indices, samples.levels.data,
    )  # fmt: skip
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("map.json", "w") as member:
            member.write(header.model_dump_json(indent=1).encode())
        for (name, (kind, _, _)), array in zip(_ARRAYS.items(), values, strict=True):
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array.astype(kind), allow_pickle=False)
    files.replace(path, content.getvalue())


def load_map(path: Path) -> SignalMap:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise AdrsError(f"{path}: unpacks to more than {MAX_BYTES >> 20} MiB")
            stated = json.loads(archive.read("map.json"))
            if stated["format"] != FORMAT:
                raise ValueError
            if stated["version"] != VERSION:
                raise AdrsError(
                    f"{path}: is a map of version {stated['version']!s:.10}, and this ADRS reads "
                    f"version {VERSION}; update ADRS or build the map again"
                )
            arrays = {
                name: np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
                for name in _ARRAYS
            }
        return _assemble(_Header.model_validate(stated), arrays)
    except OSError as error:
        problem = f"cannot be read: {error.strerror}" if error.strerror else _NOT_A_MAP
        raise AdrsError(f"{path}: {problem}") from error
    except _DAMAGE as error:
        raise AdrsError(f"{path}: {_NOT_A_MAP}") from error


def _assemble(header: _Header, arrays: dict[str, Any]) -> SignalMap:
    sizes: dict[str | int, int] = {"transmitters": len(header.transmitters), 2: 2, 6: 6}
    for name, (kind, axes, gaps) in _ARRAYS.items():
        array = arrays[name]
        shape = tuple(sizes.setdefault(a, n) for a, n in zip(axes, array.shape, strict=True))
        wrong = array.dtype != kind or array.shape != shape or not array.size
        if wrong or (np.isinf(array) if gaps else ~np.isfinite(array)).any():
            raise ValueError(name)
    fields = Fields(*(arrays[name].astype(np.float32) for name in Fields.__annotations__))
    if min(fields.scatter_db.min(), fields.heard.min(), 1 - fields.heard.max()) <= 0:
        raise ValueError("not a scatter, or not a chance")
    where = arrays["reading_reports"], arrays["reading_transmitters"]
    levels = csr_array((arrays["reading_dbm"], where), (sizes["reports"], sizes["transmitters"]))
    parts = ("points", "floors", "inside")
    ground = Ground(
        Samples(levels, *(arrays[f"report_{part}"] for part in parts)),
        Sources(arrays["transmitters"][:, :2], *arrays["transmitters"][:, 2:].T),
        Footprints(shapely.from_wkt(header.footprints)) if header.footprints else None,
        header.level,
    )
    grid = Grid(header.cell_m, *(arrays[f"cell_{part}"] for part in parts))
    loudness = Loudness(header.indoor_loudness, header.outdoor_loudness)
    frame = Frame(header.origin)
    return SignalMap(frame, header.transmitters, ground, grid, fields, header.settings, loudness)
