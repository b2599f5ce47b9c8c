"""Tables as people save them: each is read as the clean file is, or refused with the place."""

import contextlib
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from gmrf import Levels
from gmrf.space.axes import make_axis
from gmrf.tables import sheets
from gmrf.tables.cells import Hints, Variable
from gmrf.tables.columns import write_csv
from gmrf.tables.results import read_table

BOUNDS = {"s": (1, 2000), "café rate": (0, 1, 0.1)}
CLEAN = "s,café rate,y\n3,0.3,1.5\n3,0.3,-2.25\n7,1,1200.5\n"
EXPECTED = [((2, 3), 1.5), ((2, 3), -2.25), ((6, 10), 1200.5)]
CELLS = [["s", "café rate", "y"], [3, 0.1 + 0.2, 1.5], [3.0, "0.3", -2.25], [7, 1, 1200.5]]


def read(data, bounds=BOUNDS, **hints):
    variables = {name: Variable(make_axis(name, axis)) for name, axis in bounds.items()}
    data = data.encode() if isinstance(data, str) else data
    return [(row.point, row.output) for row in read_table(data, variables, Hints(**hints))]


def outputs(text, **hints):
    return [output for _, output in read(text, {"s": (1, 9)}, **hints)]


def workbook(**tables):
    book = openpyxl.Workbook()
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def with_sheet(change):
    """Return the clean workbook with its sheet's XML changed."""
    with (
        zipfile.ZipFile(io.BytesIO(workbook(runs=CELLS))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet2" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end):
    assert read(CLEAN.replace("\n", end).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", " | "),
        CLEAN.replace(" ", "_").replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("\n", "\n\n,,\n  \n"),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
        CLEAN.replace("s,café rate,y", " S ,CAFÉ_Rate,  Y"),
        CLEAN.replace("3,", "3.0,").replace("0.3.0", "0.30000000000000004"),
        CLEAN.replace("\n3,", "\n3.000,"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("1200.5", "1\N{NARROW NO-BREAK SPACE}200.5"),
        CLEAN.replace("1200.5", "+1.2005D+03"),
        CLEAN.replace("7,", "# second day, s, y\n\ufeffs,café rate,y\n7,"),
        'Runs of 3 May, "draft\ns, y and the rest\n\n' + CLEAN,
        f"```csv\n{CLEAN}```\n".replace("y\n", "y\n---,---,---\n"),
        CLEAN.replace("1.5", "１．５").replace("y\n", "y,\0\n"),
        CLEAN.replace("y\n", "y,note\n").encode().replace(b"1.5", b"1.5,\xe9\x81"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        's,café rate,y\n"3","0,3","1,5"\n3,0.3,"-2,25"\n7,1,"1.200,5"\n',
        ',y,note,café rate,s\n0,1.5,"a, b\nc",.3,3\n1,-2.25,5" wide,0.3,3\n2,1200.5,,1,7\n',
    ],
)
def test_other_spellings_equal_the_clean_file(text):
    assert read(text) == EXPECTED


def test_a_workbook_with_a_title_and_other_sheets():
    rows = [["Results"], [], *([None, *row] for row in CELLS), [None, " "]]
    assert read(workbook(notes=[["read me"]], runs=rows)) == EXPECTED


def test_two_sheets_of_results_need_a_choice():
    data = workbook(monday=CELLS, tuesday=CELLS[:2])
    with pytest.raises(ValueError, match=r"monday.*tuesday.*--sheet"):
        read(data)
    assert read(data, sheet="tuesday") == EXPECTED[:1]


def test_a_workbook_that_understates_its_size_loses_no_row():
    assert read(with_sheet(lambda xml: xml.replace(b"A1:C4", b"A1:C2"))) == EXPECTED


def test_names_that_differ_only_in_case_stay_apart():
    assert read("S,s,Y\n5,2,1\n", {"s": (1, 9), "S": (1, 9)}) == [((1, 4), 1)]


def test_a_variable_called_y_moves_the_output_aside():
    assert read("x,y,output\n1,2,3\n", {"x": (1, 9), "y": (1, 9)}) == [((0, 1), 3)]


def test_levels_that_a_spreadsheet_has_changed():
    bounds = {"code": Levels(["007", "010"]), "on": Levels(["false", "true"])}
    assert read("code,on,y\n10,TRUE,FALSE\n", bounds) == [((1, 1), 0)]


def test_a_comment_mark_may_begin_a_level():
    assert read("tag,y\n# 2,5\n#1,6\n", {"tag": Levels(["#1", "# 2"])}) == [((1,), 5), ((0,), 6)]


@pytest.mark.parametrize(
    "text",
    [
        's,y\n1,"1,234"\n',
        's,y\n1,"1,234"\n2,2.5\n',
        "s;y\n1;1.234\n",
        "s;y\n1;1.234\n2;2,5\n",
        "s\ty\n1\t1,234\n",
        "s;y\n1;1,234\n2;2,5\n3;2.5\n",
    ],
)
def test_a_number_with_two_readings_is_refused_until_the_mark_is_given(text):
    with pytest.raises(ValueError, match=r"row 2, column 'y': .* could be .*--decimal"):
        outputs(text)
    first = "\n".join(text.splitlines()[:2])
    readings = {outputs(first, decimal=mark)[0] for mark in ("point", "comma")}
    assert readings == {1234, 1.234}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("s,y\n1,1.234\n", 1.234),
        ("s;y\n1;1,234\n", 1.234),
        ("s;y\n1;1.234\n2;2.5\n", 1.234),
        ("s;y\n1;1.234\n2;2.000,5\n", 1234),
        ('s,y\n1,"1,234"\n2,"1,000,000"\n', 1234),
        ("s\ty\n1\t0,234\n", 0.234),
    ],
)
def test_the_rest_of_the_file_can_settle_a_number(text, value):
    assert outputs(text)[0] == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-2.25", "", "row 3, column 'y': the cell is empty"),
        (",-2.25", "", "row 3, column 'y': the cell is empty"),
        ("7,", ",", "row 4, column 's': the cell is empty"),
        ("7,", "7.5,", "row 4, column 's': 7.5 is not a value.*1 to 2000"),
        ("7,1,", "7,0.35,", "row 4, column 'café rate': 0.35 is not a value"),
        ("7,", '"1,000",', "row 4, column 's': '1,000' could be"),
        ("7,", "Total,", "row 4, column 's': 'Total' is not a value"),
        ("1.5", "1,5", "row 2: it has 4 cells"),
        ("1.5", "12%", "row 2, column 'y': '12%' is not a number"),
        ("1.5", "1_5", "row 2, column 'y': '1_5' is not a number"),
        ("1.5", "NaN", "row 2, column 'y'.*--on-error skip"),
        ("1.5", "1e999", "row 2, column 'y'.*too large"),
        ("1.5", '1.5,"open', "row 2 has a quote that is not closed"),
        (",y", ",cost", "no column 'y'.*'cost'.*--output"),
        (",y", ",y,y", "columns 3 and 4 are both 'y'"),
        ("s,café rate,y\n", "", "add a header row"),
        (CLEAN, "", "it is empty"),
        (CLEAN, "s,café rate,y", "no results"),
    ],
)
def test_a_fault_is_named_with_its_place(old, new, message):
    with pytest.raises(ValueError, match=message):
        read(CLEAN.replace(old, new))


def test_rows_are_numbered_as_an_editor_shows_them():
    with pytest.raises(ValueError, match="row 6,"):
        outputs('Title\n\ns,y,note\n1,2,"two\nlines"\n1,,\n')
    with pytest.raises(ValueError, match="row 4,"):
        outputs(workbook(runs=[["Title"], ["s", "y"], [], [1, "=1+1"]]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(500), r"old \.xls"),
        (b"PK\x03\x04" + bytes(500), "damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(500), "not text"),
        (CLEAN.encode("utf-16")[:-1], "not text"),
    ],
    ids=["xls", "zip", "png", "half a character"],
)
def test_what_is_no_table(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bytes(sheets.MAX_BYTES + 1),
        lambda: CLEAN + "3,1,1\n" * (sheets.MAX_ROWS - 2),
        lambda: CLEAN + "," * 10**6 + "\n",
        lambda: with_sheet(lambda xml: xml + b" " * sheets.MAX_BYTES),
        lambda: with_sheet(lambda xml: xml.replace(b"</row>", b"<c/>" * 2**22 + b"</row>", 3)),
        lambda: with_sheet(lambda xml: xml.replace(b'<row r="4"', b'<row r="4000000000"')),
        lambda: with_sheet(
            lambda xml: xml.replace(b"</row>", b"</row>" + b'<row><c r="XFD9"/></row>' * 2000)
        ),
    ],
    ids=["bytes", "rows", "columns", "unpacked", "tags", "far row", "far columns"],
)
def test_a_table_over_the_limit_is_refused(make):
    with pytest.raises(ValueError, match=r"over the limit of .*split it"):
        read(make())


def test_a_strict_workbook_is_refused_by_that_name():
    usual = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    with pytest.raises(ValueError, match="Strict Open XML; save it as"):
        read(with_sheet(lambda xml: xml.replace(usual, strict)))


def test_a_workbook_with_entities_is_refused():
    with pytest.raises(ValueError, match="damaged"):
        read(with_sheet(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml))


LABELS = st.text("abA1 ,;\"'=+-@#<>|.é\r\n\t\0\x85\\", max_size=5)
PIECES = [*'sy3.,;"#-\x00\xffé \t\n\r', "0.3", "1e", "000", "café rate"]


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(LABELS, st.lists(LABELS, min_size=1, max_size=3, unique=True), st.floats(-1e300, 1e300))
def test_what_we_write_reads_back(name, labels, output):
    rows = [[name, "y"], *([label, output] for label in labels)]
    write_csv(file := io.StringIO(), rows)
    expected = [((at,), output) for at in range(len(labels))]
    assert read(file.getvalue(), {name: Levels(labels)}) == expected


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.integers(0, len(CLEAN)), st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_a_damaged_table_is_read_or_refused_and_never_crashes(at, damage):
    with contextlib.suppress(ValueError):
        assert all(
            abs(y) < 1e308 and len(x) == 2 for x, y in read(CLEAN[:at] + damage + CLEAN[at:])
        )


def with_formulas(rows, manual=False):
    """Write a workbook as XlsxWriter does. A pair is a formula and its value."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        book.set_calc_mode("manual" if manual else "auto")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, tuple):
                    sheet.write_formula(row, column, cell[0], None, cell[1])
                else:
                    sheet.write(row, column, cell)
    return file.getvalue()


@pytest.mark.parametrize(
    "write",
    [with_formulas, lambda rows: with_formulas(rows, manual=True), lambda rows: workbook(a=rows)],
)
@pytest.mark.parametrize(("row", "column"), [([4, "=A3*2"], "y"), (["=A2+1", 1.5], "s")])
def test_a_formula_that_was_never_calculated_is_refused(write, row, column):
    with pytest.raises(ValueError, match=f"row 3, column '{column}': .* open the .* save it"):
        read(write([["s", "y"], [3, 0], row]), {"s": (0, 9)})


def test_formulas_that_have_values_or_are_not_needed_are_read():
    rows = [["s", "y", "twice"], [3, ("=A2/2", 1.5), "=B2*2"], [4, 0, "=B3*2"], ["", "", "=B4*2"]]
    assert outputs(with_formulas(rows)) == [1.5, 0]
    # A spreadsheet that saves the file drops the request to calculate, and its zeros are real.
    with (
        zipfile.ZipFile(io.BytesIO(with_formulas([["s", "y"], [3, ("=A2-3", 0)]]))) as source,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert outputs(saved.getvalue()) == [0]


@pytest.mark.parametrize(
    "text",
    [
        's,y\n1,"$1,200.75"\n2,($2.25)\n3,-$4\n',
        "s;y\n1;1.200,75 €\n2;2,25- €\n3;-4 €\n",
        "s,y\n-,[kg]\n1,1200.75\n2,(2.25)\n3,4-\n",
    ],
)
def test_money_negatives_and_units_as_accounts_have_them(text):
    assert outputs(text) == [1200.75, -2.25, -4]


@pytest.mark.parametrize(
    "rows",
    ["1,$5\n2,€5", "1,5$5", "1,(-5)", "1,-5-", "one,5 kg\n2,5", "x,failed\n2,5", "2,5\n-,kg"],
)
def test_what_only_resembles_those_is_refused(rows):
    with pytest.raises(ValueError, match=r"row \d, column"):
        outputs(f"s,y\n{rows}\n")
