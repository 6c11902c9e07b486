"""Finds a file's encoding, header and rows."""

import csv
import gzip
import io
import re
import sys
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from adrs.errors import AdrsError
from adrs.files import STANDARD_INPUT, marked_encoding
from adrs.sheets.cells import Sheet

MAX_BYTES = 512 << 20  # unpacked
MAX_LINE = 1 << 17
TITLE_LINES = 30  # how far down the header may be

_PART_CELLS = 200_000
_DELIMITERS = ",;\t|"
_OTHER_FILES = {b"PK\3\4": "a workbook or a zip file", b"\xd0\xcf\x11\xe0": "an Excel workbook"}

# Column names, or a test of a row of names, each as `column_name` spells it.
Header = Sequence[str] | Callable[[list[str]], bool]
# A file's path, or an open file that can peek, such as a member of a zip.
Source = Path | IO[bytes]


def column_name(cell: str) -> str:
    """`Time (s)` is `time_(s)`: case, spaces and hyphens do not tell columns apart."""
    return re.sub(r"[\s_-]+", "_", cell.lstrip("\ufeff#").strip().lower())


class _Unsplit(Sequence[list[str]]):
    """Rows of plain numbers, whose cells are seldom wanted as text."""

    def __init__(self, lines: list[str], delimiter: str) -> None:
        self._lines, self._delimiter = lines, delimiter

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, row: Any) -> Any:
        return self._rows[row]

    @cached_property
    def _rows(self) -> list[list[str]]:
        return [line.rstrip("\n").split(self._delimiter) for line in self._lines]


def _plain_numbers(lines: list[str], delimiter: str, width: int) -> NDArray[np.float64] | None:
    """NumPy reads these several times as fast as the csv module splits them."""
    with suppress(ValueError):
        if lines[0].strip():
            table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
            if table.shape == (len(lines), width) and np.isfinite(table).all():
                return table
    return None


def read_lines(path: Source, limit: int = MAX_BYTES) -> Generator[str, None, None]:
    """A text file's lines, gzipped or not, in whatever encoding it marks."""
    try:
        with ExitStack() as stack:
            text = _open(path, stack, limit)  # held, or it would warn that its file is still open
            yield from _lines(text, limit)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise AdrsError("is a damaged or incomplete gzip file") from error
    except OSError as error:
        raise AdrsError(f"cannot be read: {error.strerror}") from error
    except UnicodeError as error:
        raise AdrsError("is not text in a known encoding; save it as UTF-8") from error


def header_in(lines: Iterable[str], header: Header) -> list[str] | None:
    """The columns that `read_parts` would find in a file that begins with these lines."""
    with suppress(AdrsError):
        return _find_header(iter(lines), header, "")[0]
    return None


def read_parts(
    path: Source, header: Header, expected: str = "", lenient: bool = False, limit: int = MAX_BYTES
) -> Iterator[Sheet]:
    """A file of any length in bounded memory. `expected` describes a header given as a test.

    A lenient reading leaves out rows that do not fit the header, and counts them. It is for logs,
    where a row is one line and a quote left open must not swallow the lines below.
    """
    with closing(read_lines(path, limit)) as lines:
        columns, delimiter, above = _find_header(lines, header, expected)
        plain, count = 0, max(1, _PART_CELLS // len(columns))
        while block := list(islice(lines, count)):
            if (table := _plain_numbers(block, delimiter, len(columns))) is None:
                break
            numbers = range(above + plain + 1, above + plain + len(block) + 1)
            yield Sheet(columns, _Unsplit(block, delimiter), numbers, 0, table)
            plain += len(block)
        rest: Iterator[str] = chain(block, lines)
        if lenient:
            rest = (line.replace('"', "") if line.count('"') % 2 else line for line in rest)
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
        yield from _parts(reader, columns, above + plain, lenient, plain)


def read_sheet(
    path: Path, header: Header, expected: str = "", lenient: bool = False, limit: int = MAX_BYTES
) -> Sheet:
    parts = list(read_parts(path, header, expected, lenient, limit))
    rows, lines = [row for p in parts for row in p.rows], [n for p in parts for n in p.lines]
    return Sheet(parts[0].columns, rows, lines, sum(part.strays for part in parts))


def _too_large(limit: int) -> AdrsError:
    return AdrsError(f"is larger than {limit >> 20} MiB")


def _open(path: Source, stack: ExitStack, limit: int) -> IO[str]:
    file: Any = sys.stdin.buffer if path == STANDARD_INPUT else path
    if isinstance(file, Path):
        if file.stat().st_size > limit:
            raise _too_large(limit)
        file = stack.enter_context(file.open("rb"))
    if file.peek(2)[:2] == b"\x1f\x8b":
        file = gzip.GzipFile(fileobj=file)
    start = file.peek(4)[:4]
    if start in _OTHER_FILES:
        raise AdrsError(f"is {_OTHER_FILES[start]}; save its table as CSV")
    # A legacy code page matters only in a cell that is used, which `Sheet.texts` then refuses.
    return io.TextIOWrapper(file, marked_encoding(start) or "utf-8", "surrogateescape")


def _lines(file: IO[str], limit: int) -> Iterator[str]:
    size = 0
    while line := file.readline(MAX_LINE):
        size += len(line)
        if size > limit:
            raise _too_large(limit)
        if len(line) == MAX_LINE:
            raise AdrsError(f"has a line longer than {MAX_LINE >> 10} KiB, so it is not a table")
        yield line.rstrip("\x1a\0")  # how DOS, and a power cut, end a file


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    # A spreadsheet that took a whole row for one cell saves it in quotes.
    if cells and delimiter in cells[0] and not any(cells[1:]):
        return next(csv.reader([cells[0]], delimiter=delimiter))
    return cells


def _find_header(lines: Iterator[str], header: Header, expected: str) -> tuple[list[str], str, int]:
    """Its columns, their delimiter, and its line."""
    closest: list[str] = []
    for number, line in zip(range(1, TITLE_LINES + 1), lines, strict=False):
        for delimiter in sorted(_DELIMITERS, key=line.count, reverse=True):
            columns = [column_name(cell) for cell in _split(line, delimiter)]
            while columns and not columns[-1]:
                columns.pop()
            if header(columns) if callable(header) else set(header) <= set(columns):
                return columns, delimiter, number
            if not callable(header):
                closest = max(closest, [name for name in header if name in columns], key=len)
    if callable(header):
        raise AdrsError(f"has no header row with {expected}")
    missing = ", ".join(name for name in header if name not in closest)
    raise AdrsError(f"has no column {missing}" if closest else f"has no header row with {missing}")


def _parts(
    reader: Any, columns: list[str], above: int, lenient: bool, total: int
) -> Iterator[Sheet]:
    """`total` rows have come before."""
    width, delimiter = len(columns), reader.dialect.delimiter
    rows: list[list[str]] = []
    lines: list[int] = []
    strays = read = 0
    try:
        for row in reader:
            if reader.line_num > read + 1 and _swallowed_rows(row, delimiter, width):
                raise csv.Error
            read = reader.line_num
            first = row[0].strip() if row else ""
            # Nearly every row is whole and begins with a number, and needs no closer look.
            if len(row) != width or not first[-1:].isdigit() or delimiter in first:
                if delimiter in first and not any(row[1:]):
                    row = _split(first, delimiter)
                if _holds_no_data(row, columns):
                    continue
                if any(map(str.strip, row[width:])) or len(row) < (
                    width if lenient else min(width, 2)
                ):
                    if not lenient:
                        line = above + reader.line_num
                        raise AdrsError(f"line {line} has {len(row)} cells, and the header {width}")
                    strays += 1
                    continue
                row = row[:width] + [""] * (width - len(row))
            rows.append(row)
            lines.append(above + reader.line_num)
            total += 1
            if len(rows) * width >= _PART_CELLS:
                yield Sheet(columns, rows, lines, strays)
                rows, lines, strays = [], [], 0
    except csv.Error as error:
        raise AdrsError(f"line {above + read + 1} has a quote that never closes") from error
    if not total:
        raise AdrsError("has no row that fits its header" if strays else "has a header and no rows")
    if rows or strays:
        yield Sheet(columns, rows, lines, strays)


def _swallowed_rows(row: list[str], delimiter: str, width: int) -> bool:
    """A cell may run over several lines, but not over lines that are whole rows."""
    below = [line for cell in row for line in cell.splitlines()[1:]]
    return any(line.count(delimiter) >= width - 1 for line in below)


def _holds_no_data(row: list[str], columns: list[str]) -> bool:
    """A blank row, a comment, or the header again where two files were joined."""
    if not "".join(row).strip() or (row[0].startswith("#") and len(row) < len(columns)):
        return True
    return all(column_name(cell) == name for cell, name in zip(row, columns, strict=False))
