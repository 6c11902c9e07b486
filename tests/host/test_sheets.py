import gzip
import math
from datetime import UTC, datetime

import pytest

from adrs.errors import AdrsError
from adrs.sheets import read_parts, read_sheet
from adrs.sheets.rows import MAX_LINE

TEXT = "name,level\nZoë,1.5\nhall,-2\n"


@pytest.fixture
def sheet(tmp_path):
    def sheet(content, header=("name", "level"), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(path, header, **options)

    return sheet


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace(",", "\t"),
        "sep=;\nName;LEVEL;\nZoë;1,5;\n;;\nhall;\u22122;\n",
        "A survey\n\n# name, level\nZoë, 1.5\n# a remark\nname,level\nhall , -2",
        '"name,level"\n"Zoë,1.5"\n"hall,-2"\n',
        '"name", "level"\n"Zoë", "1.5"\n"hall", "-2"\n',
        'level,note,name\n1.5,"two\nlines, these",Zoë\n-2,,hall\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(sheet, content):
    table = sheet(content)
    assert table.texts("name") == ["Zoë", "hall"]
    assert table.numbers("level").tolist() == [1.5, -2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row with name, level"),
        ("name,depth\na,1\n", "has no column level"),
        ("name,level\n", "a header and no rows"),
        ("name,level\na,1\nb,2,3\n", "line 3 has 3 cells"),
        ('level,name\n1,a\n2,"b\n3,c\n4,d\n', "line 3 has a quote that never closes"),
        ("name,level\na,1\n\nb,high\n", 'line 4, level: "high" is not a number'),
        ("name,level\na,inf\n", "is not a number"),
        ("name,level\na,\n", "is not a number"),
        ("name,level\n,1\n", "line 2, name: .* is empty"),
        ("name,level,level\na,1,2\n", 'one "level" column, and has 2'),
        (TEXT.encode("latin-1"), "line 2, name: .* not UTF-8"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "incomplete gzip"),
        (b"PK\3\4....", "a workbook"),
        pytest.param("x" * MAX_LINE, "a line longer", id="endless line"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(sheet, content, message):
    def use():
        table = sheet(content)
        return table.texts("name"), table.numbers("level")

    with pytest.raises(AdrsError, match=message):
        use()


def test_a_lenient_reading_loses_only_the_rows_that_do_not_fit(sheet):
    table = sheet('level,name\n1,a\nrestarted\n2,"b\n3,c,x\n"\n4,d\n', lenient=True)
    assert (table.texts("name"), table.lines, table.strays) == (["a", "b", "d"], [2, 4, 7], 2)


def test_blank_and_spare_cells_are_not_numbers(sheet):
    table = sheet("name,level\na,N/A\nb,oops\nc,3\nd,?\n")
    assert list(map(math.isnan, table.numbers("level", True, spare=2))) == [1, 1, 0, 1]
    with pytest.raises(AdrsError, match='line 3, level: "oops"'):
        table.numbers("level", True, spare=1)


def test_times_in_any_zone_are_seconds(sheet):
    moment = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC).timestamp()
    cells = ["2026-01-02T03:04:05Z", "2026-01-02 11:04:05+08:00", "2026/1/2 3:04:05", str(moment)]
    assert sheet("\n".join(["time", *cells]), ["time"]).times("time").tolist() == [moment] * 4
    with pytest.raises(AdrsError, match="is not a time such as"):
        sheet("time\n01/02/2026 03:04\n", ["time"]).times("time")


def test_ids_stay_text(sheet):
    assert sheet("name,level\n007,1\n7.0,1\n1e3,1\n").texts("name") == ["007", "7", "1e3"]


def test_the_limit_counts_unpacked_bytes(sheet):
    with pytest.raises(AdrsError, match="larger than 1 MiB"):
        sheet(gzip.compress(b"name,level\n" + (b"a" * 999 + b",1\n") * 2000), limit=1 << 20)


def test_a_long_file_comes_in_parts_that_add_up(sheet, tmp_path):
    whole = sheet("name,level\n" + "".join(f"7,{row}\n" for row in range(100_010)))
    assert [len(part) for part in read_parts(tmp_path / "table.csv", ["name"])] == [100_000, 10]
    assert whole.numbers("level").tolist() == list(range(100_010))
    assert whole.lines[-1] == 100_011


def test_a_missing_file_is_named_as_such(tmp_path):
    with pytest.raises(AdrsError, match="cannot be read: No such file"):
        read_sheet(tmp_path / "absent.csv", ["name"])


def test_plain_numbers_may_give_way_to_other_cells_far_down(tmp_path):
    path, rows = tmp_path / "long.csv", [f"{n},{n / 4}" for n in range(150_000)]
    path.write_text("\n".join(["a,b", *rows, "", '"7",x']))
    first, second = read_parts(path, ["a", "b"])
    assert (first.texts("b")[5], first.numbers("b")[-1], first.lines[-1]) == (
        "1.25",
        99_999 / 4,
        100_001,
    )
    assert second.numbers("a")[[0, -1]].tolist() == [100_000, 7]
    with pytest.raises(AdrsError, match='line 150003, b: "x"'):
        second.numbers("b")
