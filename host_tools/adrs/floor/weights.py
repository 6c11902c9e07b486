"""Trained models as files: NumPy archives of plain arrays, with a version and no pickle."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adrs.errors import AdrsError
from adrs.files import read_bytes, replace

SHIPPED = Path(__file__).with_name("shipped")
VERSION = 1  # the features' order is part of the format
MAX_BYTES = 8 << 20

Arrays = dict[str, NDArray[Any]]


def save_weights(path: Path, arrays: Arrays) -> None:
    content = io.BytesIO()
    named: dict[str, Any] = {"version": VERSION, **arrays}
    np.savez_compressed(content, **named)
    replace(path, content.getvalue())


def not_weights(path: Path) -> AdrsError:
    return AdrsError(f"{path}: is not weights from `adrs floor train`")


def load_weights(path: Path, shapes: Mapping[str, tuple[int, ...]]) -> Arrays:
    try:
        content = io.BytesIO(read_bytes(path, MAX_BYTES))
        if sum(member.file_size for member in zipfile.ZipFile(content).filelist) > MAX_BYTES:
            raise ValueError
        content.seek(0)
        arrays: Arrays = dict(np.load(content, allow_pickle=False))
        version = int(arrays["version"])
        fits = version != VERSION or all(
            arrays[name].shape == shape and np.isfinite(arrays[name]).all()
            for name, shape in shapes.items()
        )
    except AdrsError as error:
        raise AdrsError(f"{path}: {error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise not_weights(path) from error
    if version != VERSION:
        raise AdrsError(f"{path}: is version {version}, and this ADRS reads {VERSION}; train again")
    if not fits:
        raise not_weights(path)
    return arrays
