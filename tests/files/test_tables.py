"""The tables that people really send."""

import io
import json

import pytest
from xlsxwriter import Workbook

import gridclear
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.files.writers import to_csv, to_xlsx
from gridclear_schemas.pjm.bra import Election, Offer
from tests.books import bra, offer

OFFERS = [offer("Café, Inc", 1200.5, 10.25, subsidized=True), offer("101", 30, 1500, subsidized=False)]
PLAIN = 'resource,zone,mw,price,subsidized\n"Café, Inc",RTO,1200.5,10.25,true\n101,RTO,30,1500,false\n'
SEMICOLONS = "resource;zone;mw;price;subsidized\nCafé, Inc;RTO;1.200,5;10,25;ja\n101;RTO;30;1.500;no\n".replace(
    "ja", "yes"
)


def workbook(*rows, sheets=("Sheet1",)):
    data = io.BytesIO()
    with Workbook(data) as book:
        for name in sheets:
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return data.getvalue()


HEADER = ["resource", "zone", "mw", "price", "subsidized"]
VARIANTS = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-le"),
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "decomposed accent": PLAIN.replace("é", "e\u0301").encode(),
    "semicolons and decimal commas": SEMICOLONS.encode(),
    "sep line": f"sep=;\n{SEMICOLONS}".encode(),
    "tabs": "resource\tzone\tmw\tprice\tsubsidized\nCafé, Inc\tRTO\t1 200.5\t10.25\t1\n101\tRTO\t30\t1500\t0".encode(),
    "money and headings with units": (
        " Resource ,ZONE,MW (MW),Price ($/MW-day),Subsidized?\n"
        '"Café, Inc",RTO,"1,200.5",$10.25,YES\n101,RTO,30,"$1,500",No\n'
    ).encode(),
    "title and blank rows": f"Offers for May\n\n{PLAIN},,,,\n\n".encode(),
    "workbook": workbook(
        ["Offers"], [], HEADER, ["Café, Inc", "RTO", 1200.5, 10.25, True], [101, "RTO", 0.1 * 3 * 100, 1500, 0]
    ),
}


def load(tmp_path, data):
    (tmp_path / "offers.csv").write_bytes(data)
    (tmp_path / "case.json").write_text(json.dumps(bra() | {"offers": "offers.csv"}), "utf-8-sig")
    return gridclear.load(tmp_path / "case.json")


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_is_the_same_case(tmp_path, variant):
    assert load(tmp_path, VARIANTS[variant]).digest() == gridclear.parse(bra(*OFFERS)).digest()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b'resource,zone,mw,price\na,RTO,"1,000",5\n', "row 2 (a), mw: '1,000' could be 1000 or 1"),
        (b"resource;zone;mw;price\na;RTO;1.000;5\n", "row 2 (a), mw: '1.000' could be 1 or 1000"),
        (b"resource,zone,mw (kW),price\na,RTO,1,5\n", "row 1, mw (kW): must be in MW, not kW"),
        (b"resource,zone,mw,price $/kW-month\na,RTO,1,5\n", "must be in $/MW-day"),
        (b"resource,zone,mw,price\na,RTO,$1,5\n", "'$1' is not in MW"),
        (b"resource,zone,mw,price,Price\na,RTO,1,5,6\n", "row 1, Price: stands twice"),
        (b"resource,zone,mw,price,subsidised\na,RTO,1,5,yes\n", "did you mean 'subsidized'?"),
        (b"resource,zone,mw\na,RTO,1\n", "price: the column is missing"),
        (b"resource,zone,mw,price\na,RTO,1,000,5\n", "row 2 (a): '5' stands under no heading"),
        (b"resource,zone,mw,price,subsidized\na,RTO,1,5\n", "row 2 (a): has 4 cells"),
        (b"resource,zone,mw,price\na,RTO,1,\n", "row 2 (a), price: is missing"),
        (b'resource,zone,mw,price\n"a,RTO,1,5\nb,RTO,1,5\n', "row 2: is not valid CSV"),
        (b"a,RTO,1,5\n", "has no header row"),
        (b"", "has no header row"),
        (b"PK\x03\x04 cut short", "is not a readable XLSX workbook"),
        (workbook(HEADER, sheets=("one", "two")), "name the one to read 'offers'"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_by_place(tmp_path, data, words):
    with pytest.raises(gridclear.InputError) as caught:
        load(tmp_path, data)
    assert words in str(caught.value)
    assert str(caught.value).startswith("offers.csv")


def test_a_cell_with_a_spreadsheet_error_is_not_read_as_blank():
    data = io.BytesIO()
    with Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["a", "RTO", 1, 5])
        sheet.write_formula(1, 4, "=NA()", value="#N/A")
    with pytest.raises(gridclear.InputError, match="cell E2 holds #N/A"):
        read_table(data.getvalue(), "offers", Offer)


def test_what_was_not_read_is_warned_of_in_the_result(tmp_path):
    case = load(tmp_path, b"Title\nresource,zone,mw,price,notes\na,RTO,1,5,hello\n")
    assert gridclear.run(case).warnings == (
        "offers.csv: row 1 stands above the header and was not read",
        "offers.csv: the column 'notes' is not known and was not read",
    )


def test_a_percentage_is_read_as_a_ratio():
    assert read_table(b"resource,icap_mw,eford,price\na,10,6.5%,0\n", "offers", Offer).rows[0]["eford"] == "0.065"


def test_a_repeated_json_field_is_refused(tmp_path):
    (tmp_path / "case.json").write_text(
        json.dumps(bra(offer("a", 1, 5))).replace('"price": 5', '"price": 5, "price": 6')
    )
    with pytest.raises(gridclear.InputError, match="'price' stands twice in the row of 'a'"):
        gridclear.load(tmp_path / "case.json")


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "@SUM(A1)", "-2+3", "http://example.com"])
def test_text_that_we_write_stays_text_and_reads_back(name):
    table = Table("elections", [Column("resource")], [[name]])
    assert to_csv(table).splitlines()[1][:1] not in b"=@-+"
    for data in (to_csv(table), to_xlsx([table])):
        assert read_table(data, "elections", Election).rows == [{"resource": name}]
