"""The table reader, through the inverter table: every saved form reads alike or is refused."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.common import caps
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError
from ovua_feeder.storage.user_tables.inputs import read_inverters

CLEAN = "name,bus,kva,kw\nCafé,675,1200,250.5\nb,007,500,0\n"
FLEET = (Inverter("675", 1200, name="Café", kw=250.5), Inverter("007", 500, name="b"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "fleet.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inverters(path)

    return read


def refusal(read, content):
    with pytest.raises(InputError) as caught:
        read(content)
    return caught.value.message


def workbook(*rows, edit=lambda page: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def rewritten(data, old, new):
    """A workbook with an edit to its first sheet's XML."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("sheet1.xml"):
                assert old in content
                content = content.replace(old, new)
            target.writestr(name, content)
    return stream.getvalue()


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "title and empty rows": "Fleet; 2025, rev. 2\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": CLEAN + "# checked\n",
    "stray spaces": ' name , bus ,kva,kw\n "Café" ,\xa0675 , 1200 ,250.5\nb,007,500, \n',
    "units": "Name,BUS,Rating (MVA),Output [W]\nCafé,675,1.2,250500\nb,007,.5,0\n",
    "units in cells": "name,bus,kva,kw\nCafé,675,1.2 MVA,250.5kW\nb,007,500,0\n",
    "grouped digits": "name;bus;kva;kw\nCafé;675,0;1.200,00;250,5\nb;007;500;0\n",
    "pandas index": ",name,bus,kva,kw\n0,Café,675.0,1200.0,250.5\n1,b,007.1.2.3,5e2,\n",
    "xlsx": workbook(
        ["Fleet"],
        [],
        [None, "Name", "Bus", "Rating (kVA)", "kW"],
        [None, "Café", 675.0, 1200, 250.5],
        [None, "b", "007", "500"],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_files_fleet(read, form):
    assert read(FORMS[form])[0] == FLEET


def test_what_was_guessed_or_ignored_is_noticed(read):
    assert read(CLEAN)[1] == ()
    _, notices = read("Title\nbus,kva,kV,kvar,Owner\n675,5,4.16,1,é\n".encode("cp1252"))
    assert [n.code for n in notices] == ["table-encoding", "table-title", "table-unknown-column"]
    assert '"kV", "kvar", "Owner"' in notices[2].message


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('bus,kva\n675,"1,200"\n', 'row 2, column "kva": "1,200" is ambiguous'),
        ("bus;kva;kw\n675;1,200;0,5\n", '"1,200" is ambiguous'),
        ("bus;kva\n675;1.200\n", '"1.200" is ambiguous'),
        ('bus,kva,kw\n675,1.200,"0,5"\n', '"1.200" is ambiguous'),
        ("bus,kva\n675,1,200\n", "row 2: has more cells"),
        ("bus,kva,kw\n675,1,200,\n", "row 2: has more cells"),
        ("bus,kva,\n675,1,200\n", "row 2: has more cells"),
        ("bus,kva,kw\n675,5,NaN\n", 'row 2, column "kw": "NaN" is not a finite number'),
        ("bus,kva\n675,1e999\n", "not a finite number"),
        ("bus,kva\n675,1_000\n", "not a number"),
        ("bus,kva\n675,10²\n", "not a number"),
        ("bus,kva\n675,500 kW\n", "a unit that fits"),
        ("bus,kva,storge_kw\n675,5,1\n", 'Did you mean "storage_kw"?'),
        ("bus,kav\n675,5\n", 'row 1: column "kav" is not known. Did you mean "kva"?'),
        ("bus,Rating (kW)\n675,5\n", "no unit that fits"),
        ("bus,Rating\n675,5\n", "no unit that fits"),
        ("bus,kva (MVA)\n675,5\n", "no unit that fits"),
        ("bus,kva,Imax (A)\n675,5,90\n", "no unit that fits"),
        ("bus,kva,storage_kwh\n675,5,90\n", "no unit that fits"),
        ("bus,kva,kWp\n675,5,6\n", 'Did you mean "kw"?'),
        ("bus,kva,MVA\n675,5,5\n", "both give kva"),
        ("675,500\n", 'no column "bus" among "675", "500"'),
        ('bus,kva,note\n675,5,"open\n680,5,\n', "row 2: a quotation mark is unclosed"),
        ("bus,kva\n", "no inverters"),
        ("\n\n", "is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"\x89PNG\0\0\0\rIHDR", "not a text table"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(read, content, expected):
    assert expected in refusal(read, content)


@pytest.mark.parametrize(
    ("content", "kva"),
    [
        ("bus,kva\na,1.200\n", 1.2),
        ("bus;kva\na;1,250\nb;2,5\n", 1.25),
        ("bus;kva;kw\na;1.250;0.5\n", 1.25),
        ('bus,kva\na,"1,200.5"\n', 1200.5),
        ("bus;kva\na;1\u202f200\n", 1200),
        ("bus;mva\na;0,125\n", 125),
        ("bus,mva\na,1.1\n", 1100),
    ],
)
def test_a_number_with_one_reading_is_read(read, content, kva):
    assert read(content)[0][0].kva == kva


def test_a_utilitys_other_columns_are_no_obstacle(read):
    others = "PF,PV,ID,X,Y,Phases,Type,Status,Site,Date,Make,Model,Owner,Notes,Feeder,Voltage (kV)"
    assert read(f"bus,kva,{others}\n675,5\n")[0] == (Inverter("675", 5),)


def test_every_problem_is_reported_at_once_in_row_order(read):
    message = refusal(read, "name,bus,kva,kww\na,675,-5,\n\nA,,x,\n")
    assert [line.partition(":")[0] for line in message.splitlines()] == [
        "fleet.csv row 1",
        'fleet.csv row 2, column "kva"',
        'fleet.csv row 4, column "bus"',
        'fleet.csv row 4, column "name"',
        'fleet.csv row 4, column "kva"',
    ]
    assert refusal(read, "bus,kva\n" + "a,x\n" * 100).endswith("70 more problems.")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "inverters.csv").touch()
    assert 'Did you mean "inverters.csv"' in refusal(read_inverters, tmp_path / "invertrs.csv")
    assert "is a folder" in refusal(read_inverters, tmp_path)


def test_xlsx_cells_mean_what_the_spreadsheet_shows(read):
    def edit(page):
        page["A2"].number_format = "000"
        page["C2"].number_format = "0%"
        page.merge_cells("D2:D3")

    data = workbook(["bus", "kva", "Imax (%)", "kw"], [7, 5, 1.5, 3], [8, 5, 110], edit=edit)
    assert read(data)[0] == (
        Inverter("007", 5, imax_pu=1.5, kw=3),
        Inverter("8", 5, imax_pu=1.1, kw=3),
    )


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (["a", 5, "=B2/2"], "a formula with no saved result"),
        (["a", 5, "#REF!"], "the error #REF!"),
        (["a", True, 0], "the truth value"),
        ([datetime.date(2025, 3, 1), 5, 0], "not text"),
    ],
)
def test_xlsx_cells_that_hold_no_value_are_refused(read, row, expected):
    assert expected in refusal(read, workbook(["bus", "kva", "kw"], row))


def test_xlsx_rows_past_a_wrong_declared_size_are_read(read):
    data = rewritten(workbook(["bus", "kva"], ["a", 1], ["b", 2]), b'"A1:B3"', b'"A1:B2"')
    assert len(read(data)[0]) == 2


def test_the_worksheet_is_never_a_guess(read):
    def second(title, *rows):
        def edit(page):
            other = page.parent.create_sheet(title, 0)
            for row in rows:
                other.append(row)

        return workbook(["bus", "kva"], ["a", 1], edit=edit)

    assert read(second("Cover", ["Our fleet"]))[0] == (Inverter("a", 1),)
    assert read(second("Inverters", ["bus", "kva"], ["b", 2]))[0] == (Inverter("b", 2),)
    assert "could each hold" in refusal(read, second("2024", ["bus", "kva"], ["b", 2]))


def test_tables_past_a_cap_are_refused(read, tmp_path):
    assert len(read("bus,kva\n" + "".join(f"b{n},1\n" for n in range(10_000)))[0]) == 10_000
    for rows in (10_001, 500_000):
        assert "limit of 10,000" in refusal(read, "bus,kva\n" + "a,1\n" * rows)
    assert "characters in a line" in refusal(read, "bus,kva" + "," * 2**21)
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(caps.TABLE_BYTES + 1)
    assert "bytes in huge.csv" in refusal(read_inverters, tmp_path / "huge.csv")
    padded = rewritten(workbook(["bus"]), b"<sheetData>", b"<sheetData>" + b" " * 2**24)
    assert "unpacked bytes" in refusal(read, padded)


def test_a_dataframe_reads_like_a_file():
    frame = pd.DataFrame({"name": ["Café", "b"], "Bus": [675.0, "007"], "MVA": [1.2, 0.5]})
    inverters, notices = read_inverters(frame.assign(kw=[250.5, None]).set_index("name"))
    assert inverters == FLEET
    assert [notice.code for notice in notices] == ["table-default"]
    message = refusal(read_inverters, frame.assign(MVA=[float("nan"), float("inf")]))
    assert 'DataFrame row 1, column "MVA": is empty' in message and "not a finite" in message


@given(
    rows=st.lists(
        st.tuples(st.from_regex(r"[a-z0-9][a-z0-9_é]{0,5}", fullmatch=True), st.integers(1, 10**8)),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " ")]),
    decimals=st.integers(0, 4),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
)
def test_any_locale_gives_the_same_numbers_or_says_ambiguous(
    read, rows, delimiter, marks, decimals, encoding, title
):
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter)
    writer.writerows([["Fleet, north"], []] * title + [["Bus", "Rating (kVA)"]])
    expected = [(bus, digits / 10**decimals) for bus, digits in rows]
    local = str.maketrans(dict(zip(".,", marks, strict=True)))
    writer.writerows([bus, f"{kva:,.{decimals}f}".translate(local)] for bus, kva in expected)
    if delimiter == "," and marks[1] == "." and not decimals:
        return  # between commas a point is the decimal mark, as the manual says
    try:
        inverters, _ = read(stream.getvalue().encode(encoding))
    except InputError as error:
        assert decimals in (0, 3)
        assert all("is ambiguous" in line for line in error.message.splitlines())
    else:
        assert [(inverter.bus, inverter.kva) for inverter in inverters] == expected


@given(st.binary(max_size=40) | st.text(",;\t\"\r\n .-#'e01a", max_size=40), st.booleans())
def test_any_content_gives_inverters_or_a_message(read, content, header):
    data = content.encode() if isinstance(content, str) else content
    try:
        inverters, _ = read(b"bus,kva\n" * header + data)
    except InputError as error:
        assert "fleet.csv" in error.message
    else:
        assert inverters
