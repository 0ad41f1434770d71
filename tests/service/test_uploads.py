"""An upload is read as the same file on disk is, or refused whole."""

import io
import json
import socket
import zipfile
from functools import partial

import pytest
from xlsxwriter import Workbook

import gridclear
from gridclear.examples import EXAMPLES, energy
from gridclear_intake.limits import MOST_BODY_BYTES, MOST_GROUPS, MOST_UNPACKED_BYTES, MOST_VALUES
from gridclear_schemas.base import MOST_ROWS
from gridclear_schemas.zones import MAX_ZONES
from tests.files.sheets import Formula, as_workbook, shown_as
from tests.house import ASH, BIRCH, PARAMETERS, RESOURCES
from tests.strain import raw_request, status_of

JSON, CSV = "application/json", "text/csv"
ODD_NAME = RESOURCES[1]["resource"]
OFFERS = [{"resource": "Ash 1", "mw": 120.5, "price": 10.25}, {"resource": ODD_NAME, "mw": 1200, "price": 150}]
PLAIN = f"resource,mw,price\nAsh 1,120.5,10.25\n{ODD_NAME},1200,150\n"
CASE = PARAMETERS | {"resources": RESOURCES}


def workbook(stray=None):
    with Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["Offers"], ["Resource", "MW", "Price"], *(each.values() for each in OFFERS)]):
            sheet.write_row(line, 0, row)
        if stray:
            sheet.write(stray, "stray")
    return data.getvalue()


def swollen_workbook():
    with (
        zipfile.ZipFile(data := io.BytesIO(workbook()), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as part,
    ):
        for _ in range(MOST_UNPACKED_BYTES // 2**20):
            part.write(b" " * 2**20)
    return data.getvalue()


FILES = {
    "byte-order mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "Windows-1252 and CR": PLAIN.replace("\n", "\r").encode("cp1252"),
    "sep line and decimal commas": f"sep=;\nresource;mw;price\nAsh 1;120,5;10,25\n{ODD_NAME};1.200;150\n".encode(),
    "title, units, money and an extra column": (
        f'May\n\n RESOURCE ,MW (MW),Price ($/MW-day),Notes\nAsh 1,120.5,$10.25,x\n,,,\n{ODD_NAME},"1,200",$150,\n'
    ).encode(),
    "many blank rows": (PLAIN + ",,\n" * 50_000).encode(),
    "workbook": workbook(),
}


@pytest.fixture(scope="module")
def path(house):
    return f"/v1/auctions/{house.auction()}/offers"


def on_disk(folder, data):
    (folder / "offers.csv").write_bytes(data)
    (folder / "case.json").write_text(json.dumps(CASE | {"offers": "offers.csv"}))
    return gridclear.run(gridclear.load(folder / "case.json"))


@pytest.mark.parametrize("name", FILES)
def test_an_upload_and_the_same_file_on_disk_give_the_same_result(house, tmp_path, name):
    offline, auction = on_disk(tmp_path, FILES[name]), house.auction()
    receipt = house.participant("Ash").submit(auction, tmp_path / "offers.csv")
    house.operator.close(auction)
    assert house.operator.case(auction)["offers"] == OFFERS
    assert gridclear.run(house.operator.case(auction)).to_dict() == offline.to_dict() | {"warnings": []}
    assert receipt.warnings == [each.replace("offers.csv", "offers") for each in offline.warnings]


@pytest.mark.parametrize(
    "data",
    [
        b'resource,mw,price\n\nAsh 1,"1,000",5\n',
        b"resource,mw (kW),price\nAsh 1,1,5\n",
        b"resource,mw,price,Price\nAsh 1,1,5,6\n",
        workbook("E3"),
    ],
    ids=["1,000", "another unit", "a repeated column", "a stray cell"],
)
def test_an_ambiguous_file_is_refused_in_the_same_words_on_disk_and_by_upload(house, path, tmp_path, data):
    with pytest.raises(gridclear.InputError) as caught:
        on_disk(tmp_path, data)
    refused = house.call("Ash", "PUT", path, {"Content-Type": CSV}, content=data)
    assert (refused.status_code, f"offers.csv, {refused.json()['detail']}") == (422, str(caught.value))


def test_json_may_have_a_byte_order_mark(house, path):
    sent = house.call("Ash", "PUT", path, {"Content-Type": JSON}, content=json.dumps(OFFERS).encode("utf-8-sig"))
    assert (sent.status_code, house.call("Ash", "GET", path).json()) == (200, OFFERS)


PAST_A_LIMIT = {
    "JSON rows": (JSON, lambda: b"[" + b"{}," * MOST_ROWS + b"{}]", 413, "250,000 rows"),
    "JSON values": (JSON, lambda: b"[" + b"0," * (MOST_VALUES + 1) + b"0]", 413, "4,000,000 values"),
    "JSON lists": (JSON, lambda: b"[" * (MOST_GROUPS + 1), 413, "1,000,000 objects"),
    "nesting": (JSON, lambda: b"[" * 33 + b"]" * 33, 400, "32 levels"),
    "nesting past the parser": (JSON, lambda: b"[" * 100_000, 400, "32 levels"),
    "unknown fields": (JSON, lambda: json.dumps([{"prize": 1}] * 20_000), 422, "'price'? (in 20,000 rows)"),
    "CSV rows": (CSV, lambda: b"resource,mw,price\n" + b"a,1,1\n" * 3 * MOST_ROWS, 413, "250,000 rows"),
    "CSV cells": (CSV, lambda: PLAIN.encode() + b"," * MOST_VALUES, 413, "4,000,000 cells"),
    "unpacked size": (CSV, swollen_workbook, 413, "may unpack to"),
    "a cell far from the table": (CSV, lambda: workbook("CL1048576"), 413, "stray cells"),
    "half a surrogate pair": (JSON, lambda: b'[{"\\ud800": 1}]', 422, "is not a known field"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_the_upload_is_refused_and_the_book_stays(house, path, name):
    media, body, status, words = PAST_A_LIMIT[name]
    house.call("Ash", "PUT", path, json=ASH)
    refused = house.call("Ash", "PUT", path, {"Content-Type": media}, content=body())
    assert (refused.status_code, words in refused.json()["detail"]) == (status, True), refused.text[:300]
    assert house.call("Ash", "GET", path).json() == ASH


def test_a_body_that_is_too_long_is_refused_before_it_is_sent(house, path):
    assert status_of(raw_request(house, "Ash", f"PUT {path}", [f"Content-Length: {MOST_BODY_BYTES + 1}"])) == 413


@pytest.mark.parametrize("is_chunked", [False, True])
def test_an_upload_that_breaks_off_after_a_whole_row_stores_nothing(house, path, is_chunked):
    house.call("Ash", "PUT", path, json=ASH)
    part = b"resource,mw,price\nAsh 1,1,1\n"
    framing = "Transfer-Encoding: chunked" if is_chunked else f"Content-Length: {len(part) + 10}"
    body = b"%x\r\n%b\r\n" % (len(part), part) if is_chunked else part
    connection = raw_request(house, "Ash", f"PUT {path}", [f"Content-Type: {CSV}", framing], body)
    connection.shutdown(socket.SHUT_WR)
    assert (status_of(connection), house.call("Ash", "GET", path).json()) == (400, ASH)


STUDIES_PAST_A_LIMIT = {
    "zones": (lambda: CASE | {"offers": ASH, "zones": PARAMETERS["zones"] * (MAX_ZONES + 1)}, 422, "at most 200"),
    "rows": (lambda: CASE | {"offers": [{}] * (MOST_ROWS + 1)}, 413, "250,000 rows"),
    "periods": (lambda: energy.three_bus() | {"buses": [{"name": "1", "load_mw": [1] * 337}]}, 422, "at most 336"),
    "buses": (lambda: energy.three_bus() | {"buses": [{"name": "1", "load_mw": [1]}] * 100_001}, 422, "at most 100"),
    "points": (lambda: EXAMPLES["should-i-elect"]() | {"draws": 10_000}, 422, "at most 10,000"),
}


@pytest.mark.parametrize("name", STUDIES_PAST_A_LIMIT)
def test_past_a_limit_a_study_is_refused(house, name):
    case, status, words = STUDIES_PAST_A_LIMIT[name]
    refused = house.call("monitor", "POST", "/v1/studies", json=case())
    assert (refused.status_code, words in refused.json()["detail"]) == (status, True), refused.text[:300]


TRADERS_WORKBOOK = {
    "Offers": [
        ["Ash Power: offers for 2021/2022, in $/MW-day"],
        ["Unit Name", "LDA", "EFORd", "Segment 1", "", "Segment 2", "", "Total ICAP", "Desk price", "Remarks"],
        ["", "", "", "ICAP", "Offer Price", "ICAP", "Offer Price"],
        ["ASH 1", "RTO", shown_as(0.05, "0.0%"), 100, 0, 40, Formula("=I4+5", 125), 140, 120, "duct firing"],
        [ODD_NAME, "", shown_as(0.1, "0%"), 0, 0, "", "", 0, "", Formula("=NA()", "#N/A")],
        ["Ash wind", "", shown_as(0.5, "0%"), 60, shown_as(1.5, "$0.00"), "", "", 60],
        ["Total", "", "", Formula("=SUM(D4:D6)"), "", Formula("=SUM(F4:F6)", 40)],
    ],
    "Elections": [["Unit", "Elect?"], ["Ash 1", "Yes"], [ODD_NAME, "No"]],
    "Workings": [[Formula("=1/0", "#DIV/0!")]],
}
CLEAN = {
    "offers": "resource,icap_mw,eford,price\nAsh 1,100,0.05,0\nAsh 1,40,0.05,125\nAsh wind,60,0.5,1.5\n",
    "elections": "resource\nAsh 1\n",
}


def test_a_traders_workbook_clears_on_the_workers_as_its_clean_csv_does(house):
    data = as_workbook(TRADERS_WORKBOOK, lambda sheet: sheet.name == "Offers" and sheet.merge_range("B4:B6", "RTO"))
    results = []
    for files in (dict.fromkeys(CLEAN, data), {table: text.encode() for table, text in CLEAN.items()}):
        auction = house.auction()
        send = partial(house.call, "Ash", "PUT", headers={"Content-Type": CSV})
        if files["offers"] is data:
            refused = send(f"/v1/auctions/{auction}/offers", content=data)
            assert (refused.status_code, [each["column"] for each in refused.json()["errors"]]) == (422, ["Desk price"])
        for table, file in files.items():
            sent = send(f"/v1/auctions/{auction}/{table}?ignore_columns=Desk+price", content=file)
            assert sent.status_code == 200, sent.text
        house.participant("Birch").submit(auction, BIRCH)
        house.operator.close(auction)
        house.operator.wait(house.operator.clear(auction).id)
        house.operator.publish(auction)
        results.append(house.call("monitor", "GET", f"/v1/auctions/{auction}/results").json())
    assert results[0] == results[1]
    assert results[0]["awards"]["Ash 1"]["offered_mw"] == 133


def test_hourly_rows_that_stop_short_of_the_day_are_refused(house):
    day = {"kind": "energy", "buses": [{"name": "1", "load_mw": [10, 20, 30]}]}
    auction = house.operator.create_auction("a day", day).id
    house.operator.set_resources(auction, [{"resource": "Ash 1", "participant": "Ash", "bus": "1"}])
    house.operator.open(auction)
    rows = b"resource,hour,max_mw,price\nAsh 1,1,50,20\nAsh 1,2,50,25\n"
    send = partial(house.call, "Ash", "PUT", f"/v1/auctions/{auction}/offers", {"Content-Type": CSV})
    assert "has no row for period 3" in send(content=rows).json()["detail"]
    assert send(content=rows + b"Ash 1,3,50,20\n").json()["understood"]["highest_price"] == 25


def test_a_refusal_of_many_rows_is_small_and_counts_them(house, path):
    rows = "".join(f"Ash 1,{number}.25,5\nNobody {number},1,5\n" for number in range(10_000))
    refused = house.call("Ash", "PUT", path, {"Content-Type": CSV}, content=f"resource,mw,price\n{rows}".encode())
    told = {each["column"]: (each["row"], each["count"]) for each in refused.json()["errors"]}
    assert (told, len(refused.content) < 2000) == ({"mw": (2, 10_000), "resource": (3, 10_000)}, True)
