"""The one reader of text, and the one reader of tables, on files as people save them."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcsea.errors import InputError
from mcsea.files.dates import parse_time
from mcsea.files.table import read_table
from mcsea.files.text import read_text

CLEAN = "Time (s),Höhe (m)\n0.0,1.25\n0.5,-0.5\n1.0,2.125\n1.5,0.75\n"
VALUES = [[0, 1.25], [0.5, -0.5], [1, 2.125], [1.5, 0.75]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "utf-8": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons and decimal commas": GERMAN.encode(),
    "tabs and decimal commas": GERMAN.replace(";", "\t").encode("utf-16"),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "quoted": "\n".join('"' + row.replace(";", '","') + '"' for row in GERMAN.split("\n")[:-1]).encode(),
    "wrapped headings": CLEAN.replace("Time (s),Höhe (m)", '"Time\n(s)","Höhe\n(m)"').encode(),
    "title": ("Basin 2, run 17, 2019\n\n" + CLEAN).encode(),
    "padded title": ("Basin 2;\n;\n" + GERMAN).encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,\n").encode(),
    "upper case": CLEAN.upper().encode(),
    "header as a comment": ("# made by hand\n# " + CLEAN).encode(),
    "row of units": CLEAN.replace("Time (s),Höhe (m)", "Time,Höhe\ns,m").encode(),
    "units twice": CLEAN.replace("(m)\n", "(m)\ns,-\n").encode(),
    "trailing delimiters": CLEAN.replace("\n", ",\n").encode(),
    "typographic minus": CLEAN.replace("-", "−").encode(),
    "total": (CLEAN + "Total,3.625\n").encode(),
}


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_table(tmp_path, form):
    table = read_table(saved(tmp_path, SAVED[form]))
    columns = [table.require("time"), table.require("höhe")]
    assert table.matrix(columns).tolist() == VALUES
    assert [table.units[column] for column in columns] == ["s", "m"]


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6, allow_subnormal=False)] * 3), min_size=2, max_size=12),
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Résumé of 3 runs\n"]),
)
def test_any_numbers_survive_any_dialect(tmp_path_factory, rows, style, encoding, ending, title):
    lines = [["a", "b", "c"], *([f"{value:.17e}".replace(".", style[1]) for value in row] for row in rows)]
    text = title + "".join(style[0].join(line) + ending for line in lines)
    table = read_table(saved(tmp_path_factory.mktemp("dialect"), text.encode(encoding)))
    assert table.names == ("a", "b", "c")
    assert np.array_equal(table.matrix(range(3)), rows)


@pytest.mark.parametrize(
    "spelling",
    [
        "2019-02-16T13:40",
        "2019-02-16 13:40:00Z",
        "2019-02-16T19:10:00+05:30",
        "2019/02/16 13:40",
        "16.02.2019 13:40",
        "16/02/2019 13:40",
        "2/16/19 1:40 PM",
        "16 Feb 2019 13:40",
        "Sat, February 16, 2019 13:40 UTC",
        "20190216T1340",
        "201902161340",
    ],
)
def test_spellings_of_one_instant(spelling):
    assert parse_time(spelling, "time") == np.datetime64("2019-02-16T13:40")


@pytest.mark.parametrize(
    "text",
    [
        "date,hs\n06/02/2019,1\n13/02/2019,2\n",
        "date,hs\n02/06/2019,1\n02/13/2019,2\n",
        "date (dd/mm/yyyy),hs\n06/02/2019,1\n13/02/2019,2\n",
        "date time hs\n2019-02-06 00:00 1\n2019-02-13 00:00 2\n",
        "YY MM DD hh hs\n19 02 06 00 1\n19 02 13 00 2\n",
    ],
)
def test_a_column_settles_its_own_order_of_day_and_month(tmp_path, text):
    expected = np.array(["2019-02-06", "2019-02-13"], "datetime64[us]")
    assert np.array_equal(read_table(saved(tmp_path, text)).times(0), expected)


def test_a_date_that_nothing_settles_is_refused_with_both_readings(tmp_path):
    with pytest.raises(InputError, match=r"line 2: '06/02/2019' is ambiguous, 2019-02-06 or 2019-06-02"):
        read_table(saved(tmp_path, "date,hs\n06/02/2019,1\n07/02/2019,2\n")).times(0)


FIXED = "t,z\n" + "".join(f"{i}.00,{i % 7}.25\n" for i in range(60))


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "is empty"),
        (b" \r\n\n", "is empty"),
        (b"time,z\n", "no table of numbers"),
        (b"Dear all,\nthe data follow next week.\n", "no table of numbers"),
        (b"<!DOCTYPE html><html>404</html>", "a web page"),
        (b"PK\x03\x04" + bytes(60), "a workbook"),
        (b"\x89HDF\r\n" + bytes(60), "a netCDF file"),
        (bytes(range(256)) * 4, "a binary file"),
        (gzip.compress(FIXED.encode())[:-30], "truncated or damaged gzip"),
        (FIXED.encode("utf-16")[:-1], "truncated or damaged UTF-16"),
        (FIXED[:-2], "line 61: the file looks truncated"),
        (FIXED[:-5], "line 61: the file looks truncated"),
        (FIXED[:-7], "line 61: .*the file looks truncated"),
        (FIXED.replace("30.00,2.25", "30.00,2.25,8"), "line 32: expected 2 values, found 3"),
        (FIXED.replace("30.00,2.25", "30.00,two"), "line 32: 'two' in 'z' is not a number"),
        (FIXED.replace("30.00,2.25", "30.00,"), "line 32: 'z' has no finite value"),
        ("1,5\n2,5\n3,5\n", "ambiguous, two columns or one with a decimal comma"),
        ("t;z\n1,5;1.234\n2,5;2,25\n", "line 2: '1.234' in 'z' is ambiguous"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_bad_file_gets_one_line_that_names_it_and_the_fault(tmp_path, content, fault):
    with pytest.raises(InputError, match=fault) as caught:
        read_table(saved(tmp_path, content)).matrix([0, 1])
    assert "table.csv" in str(caught.value) and "\n" not in str(caught.value)


def test_absent_files_and_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_the_size_limit_holds_before_and_after_unpacking(tmp_path):
    text = b"1.0,2.0\n" * 1000
    assert len(read_text(saved(tmp_path, gzip.compress(text)), limit=8000)) == 8000
    with pytest.raises(InputError, match=r"larger than the limit of 0\.007999 MB when unpacked"):
        read_text(saved(tmp_path, gzip.compress(text)), limit=7999)
    with pytest.raises(InputError, match=r"larger than the limit of 0\.007999 MB:"):
        read_text(saved(tmp_path, text), limit=7999)


def test_a_long_table_keeps_its_rows_and_line_numbers_across_pieces(tmp_path):
    rows = [f"{i},{i / 8}" for i in range(60_000)]
    rows[41_000:41_000] = ["", "# restarted"]
    table = read_table(saved(tmp_path, "n,x\n" + "\n".join(rows) + "\n"))
    assert np.array_equal(table.numbers(1), np.arange(60_000) / 8)
    assert (table.line(40_999), table.line(41_000), table.first_interruption()) == (41_001, 41_004, 40_999)
