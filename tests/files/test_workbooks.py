"""A sheet is read as it is shown."""

import io
import json

import openpyxl
import pytest

import gridclear
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.nyiso.floor import Enrollment
from gridclear_schemas.pjm.bra import Segment
from tests.books import bra, offer
from tests.files.sheets import Formula, Styled, as_workbook, load, refusal, shown_as

TWO = bra(offer("a", 120, 0), offer("b", 60, 150))
HEADER = ["resource", "zone", "mw", "price"]
ROWS = [HEADER, ["a", "RTO", 120, 0], ["b", "RTO", 60, 150]]


def with_price(cell):
    return [*ROWS[:2], ["b", "RTO", 60, cell]]


def merging(place, value):
    def merge(sheet):
        sheet.merge_range(place, value)

    return merge


@pytest.mark.parametrize(
    "cell", [shown_as(0.75, "0%"), shown_as(0.75, "0.0 %"), 75, shown_as(75, '0"%"'), "75%"], ids=str
)
def test_a_cell_that_shows_75_percent_is_75_percent(cell):
    [share] = read_table(
        as_workbook([["resource", "zone", "revenue_share_pct"], ["a", "J", cell]]), "x", Enrollment
    ).rows
    assert float(share["revenue_share_pct"]) == 75
    [ratio] = read_table(as_workbook([["resource", "price", "EFORd (%)"], ["a", 1, cell]]), "x", Segment).rows
    assert float(ratio["eford"]) == 0.75


READ = {
    "a formula with its value": as_workbook(with_price(Formula("=100+50", 150))),
    "a format with the unit": as_workbook(with_price(shown_as(150, '"$"0.00"/MW-day"'))),
    "a merged zone": as_workbook(ROWS, merging("B2:B3", "RTO")),
    "a merged title": as_workbook([[], *ROWS], merging("A1:D1", "Offers for May")),
    "a total under a merged label": as_workbook([*ROWS, ["", "", 180]], merging("A4:B4", "Total")),
    "a total never calculated": as_workbook([*ROWS, ["Total", "", Formula("=SUM(C2:C3)")]]),
    "an error in a remark": as_workbook([[*HEADER, "check"], [*ROWS[1], Formula("=NA()", "#N/A")], ROWS[2]]),
    "an error on another sheet": as_workbook({"Offers": ROWS, "workings": [[Formula("=1/0", "#DIV/0!")]]}),
    "a hidden sheet beside it": as_workbook({"May": ROWS, "old": ROWS[:2]}, lambda s: s.name == "old" and s.hide()),
    "a hidden blank row": as_workbook([ROWS[0], [], *ROWS[1:]], lambda s: s.set_row(1, options={"hidden": True})),
    "a hidden column": as_workbook(ROWS, lambda s: s.set_column("B:B", options={"hidden": True})),
}


@pytest.mark.parametrize("name", READ)
def test_what_a_sheet_shows_is_read(tmp_path, name):
    assert load(tmp_path, TWO, offers=READ[name]).digest() == gridclear.parse(TWO).digest()


def from_openpyxl(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


REFUSED = {
    "D3 holds a formula that was never calculated": as_workbook(with_price(Formula("=100+50"))),
    "D3 holds a formula that was never": from_openpyxl(with_price("=100+50")),
    "cell D3 holds #DIV/0!": as_workbook(with_price(Formula("=1/0", "#DIV/0!"))),
    "row 3 (b), price: '15%' is not in $/MW-day": as_workbook(with_price(shown_as(0.15, "0%"))),
    "'5/kW-month' is not in $/MW-day": as_workbook(with_price(shown_as(5, '$0.00"/kW-month"'))),
    "row 3 (b): is hidden": as_workbook(ROWS, lambda sheet: sheet.set_row(2, options={"hidden": True})),
    "cell D3 is struck through": as_workbook(with_price(Styled(150, {"font_strikeout": True}))),
    "C2:C3 are merged, so the rows may share these MW": as_workbook(ROWS, merging("C2:C3", 120)),
    "C3:D3 are merged across columns": as_workbook(ROWS, merging("C3:D3", 60)),
    "its sheet 'offers' is hidden": as_workbook({"May": ROWS, "offers": ROWS}, lambda s: s.name != "May" and s.hide()),
    "the sheet 'Elections', which the case does not name": as_workbook({"offers": ROWS, "Elections": [["resource"]]}),
    "price: must be a finite number, but is True": as_workbook([HEADER, ["a", "RTO", 1, 1], ["b", "RTO", 1, True]]),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_a_sheet_leaves_in_doubt_is_refused(tmp_path, words):
    assert words in refusal(tmp_path, TWO, offers=REFUSED[words])


def test_a_case_may_choose_its_sheet_and_is_told_of_the_others(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(as_workbook({"April": ROWS[:2], "May": ROWS}))
    (tmp_path / "case.json").write_text(json.dumps(TWO | {"offers": "book.xlsx#may"}))
    case = gridclear.load(tmp_path / "case.json")
    assert case.digest() == gridclear.parse(TWO).digest()
    assert case.warnings() == ["book.xlsx: the sheet 'April' was not read"]
