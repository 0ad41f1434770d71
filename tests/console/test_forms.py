"""The editor, the tables and the operator's forms, with no script."""

import io
import json
import uuid

import httpx
import pytest
from xlsxwriter import Workbook

from gridclear.examples import energy, isone
from gridclear_intake.app import create_app
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.tables import read_table
from gridclear_schemas.files.writers import to_xlsx
from gridclear_schemas.pjm.bra import Segment
from gridclear_store.settings import Settings
from tests.console.visitor import Page, Visitor, let_idle
from tests.house import ASH, PARAMETERS, RESOURCES, until

ODD_NAME = RESOURCES[1]["resource"]
MANY = [{"resource": f"Unit {n:02}", "participant": "Ash", "zone": "RTO", "qualified_mw": n} for n in range(1, 61)]


@pytest.fixture
def ash(signed_in):
    return signed_in("Ash")


@pytest.fixture
def auction(house):
    return house.auction()


def offers(visitor, auction):
    return visitor.get(f"/console/auctions/{auction}/tables/offers")


def stored(house, auction):
    return house.call("Ash", "GET", f"/v1/auctions/{auction}/offers").json()


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_the_template_holds_ones_own_resources_and_loads_again(ash, auction, extension):
    file = ash.get(f"/console/auctions/{auction}/tables/offers/template.{extension}").response.content
    rows = read_table(file, "offers", Segment).rows
    assert [(row["resource"], float(row.get("mw", 0))) for row in rows] == [
        ("Ash 1", 200),
        (ODD_NAME, 0),
        ("Ash wind", 0),
    ]
    assert ash.upload(offers(ash, auction), file).marked == ["2.price", "3.price", "4.price"]


def test_every_bad_row_of_a_file_is_marked_by_its_line_and_can_be_mended(house, ash, auction):
    file = "Our bids\n\nresource,mw,price\nAsh 1,10.5,5\nAsh 1,20%,6\n\nBirch 1,1,1\nAsh wind,-3,0\n"
    page = ash.upload(offers(ash, auction), file)
    assert page.marked == ["5.mw", "7.resource", "8.mw"]
    assert all(words in page.text for words in ("'20%' is not in MW", "not one of your resources", "above the header"))
    assert (ash.send(page, action="submit").status, stored(house, auction)) == (422, [])
    page = ash.send(page, {"5.mw": "20", "tick.7": None, "8.mw": "3"}, action="check")
    assert ("rows pass" in page.text, stored(house, auction)) == (True, [])
    receipt = ash.send(page, action="submit")
    assert [(row["mw"], row["price"]) for row in stored(house, auction)] == [(10.5, 5), (20, 6), (3, 0)]
    kept = ash.get(next(link for link in receipt.links if "receipt-1" in link)).response.json()
    assert kept["hash"] in receipt.text
    assert "2 resources, 3 segments, 33.5 MW, prices from 0 to 6 $/MW-day" in page.text
    assert "2 resources, 3 segments" in receipt.text
    assert kept["hash"] == house.participant("Ash").submit(auction, stored(house, auction), dry_run=True).hash


@pytest.mark.parametrize(
    "file",
    [
        "resource;mw;price\nAsh 1;120,5;1.200,25\n".encode("utf-16"),
        to_xlsx([Table("bids", [Column("Resource"), Column("MW"), Column("Price")], [["Ash 1", 120.5, 1200.25]])]),
    ],
    ids=["decimal commas", "workbook"],
)
def test_a_file_is_read_as_the_api_reads_it(house, ash, auction, file):
    ash.send(ash.upload(offers(ash, auction), file), action="submit")
    assert stored(house, auction) == [{"resource": "Ash 1", "mw": 120.5, "price": 1200.25}]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("resource,mw,price ($/kW-month)\nAsh 1,1,1", "must be in $/MW-day"),
        ("resource,mww,price\nAsh 1,1,1", "mean 'mw'"),
    ],
)
def test_a_bad_heading_is_refused_and_the_rows_on_the_page_stay(ash, auction, file, words):
    page = ash.upload(ash.send(offers(ash, auction), {"1.price": "77"}, action="filter"), file)
    assert (page.status, words in page.text, page.fields["1.price"]) == (422, True, "77")


def test_submit_with_a_chosen_file_loads_it_and_stores_nothing(house, ash, auction):
    page = ash.send(offers(ash, auction), action="submit", files={"file": ("a.csv", "resource,mw,price\nAsh 1,1,2")})
    assert (page.fields["2.price"], house.participant("Ash").submissions(auction)) == ("2", [])


def test_edits_survive_paging_and_filtering(house, ash):
    auction = house.auction(case=PARAMETERS | {"resources": MANY})
    page = ash.send(offers(ash, auction), {"1.price": "1"}, action="page:3")
    assert "Rows 51 to 60 of 60" in page.text
    page = ash.send(page, {"60.price": "bad"}, action="filter", filter="unit 3")
    page = ash.send(page, {"33.price": "3"}, action="submit")
    assert page.marked == ["60.price"]
    page = ash.send(page, {"60.price": "6"}, action="add")
    ash.send(page, {"61.resource": "Unit 02", "61.mw": "1", "61.price": "2"}, action="submit")
    assert [(row["mw"], row["price"]) for row in stored(house, auction)] == [(1, 1), (33, 3), (60, 6), (1, 2)]


@pytest.mark.parametrize("typed", ["40\t125", "40 125", "40\u00a0125", "$40 $125"])
def test_two_cells_in_one_field_are_never_read_as_one_price(house, ash, auction, typed):
    page = ash.send(offers(ash, auction), {"1.price": typed, "2.mw": "1", "2.price": "x"}, action="submit")
    assert (page.marked, "looks like two numbers" in page.text) == (["1.price", "2.price"], True)
    assert stored(house, auction) == []


def test_pasted_cells_fill_the_grid_across_pages_and_add_rows(house, ash):
    auction = house.auction(case=PARAMETERS | {"resources": MANY})
    prices = "".join(f"{n}.5\r\n" for n in range(2, 61))
    page = ash.send(offers(ash, auction), action="paste:2.price", pasted=prices)
    page = ash.send(page, action="page:3")
    page = ash.send(page, action="paste:60.resource", pasted="Unit 60\t59\t7\nUnit 01\t1\t$1,200.00\n")
    ash.send(page, action="submit")
    book = [(row["mw"], row["price"]) for row in stored(house, auction)]
    assert book == [*((n, n + 0.5) for n in range(2, 60)), (59, 7), (1, 1200)]


def test_a_paste_fills_only_the_rows_in_view(house, ash):
    auction = house.auction(case=PARAMETERS | {"resources": MANY})
    page = ash.send(offers(ash, auction), action="filter", filter="7")
    ash.send(ash.send(page, action="paste:17.price", pasted="1\n\n3"), action="submit")
    assert [(row["resource"], row["price"]) for row in stored(house, auction)] == [("Unit 17", 1), ("Unit 37", 3)]


def test_a_paste_with_headings_is_read_as_a_file(house, ash, auction):
    page = ash.send(offers(ash, auction), action="paste:2.mw", pasted="Price ($/MW-day)\tResource\tMW\n40\tAsh 1\t125")
    ash.send(page, action="submit")
    assert stored(house, auction) == [{"resource": "Ash 1", "mw": 125, "price": 40}]


@pytest.mark.parametrize(("pasted", "words"), [("1\t" * 20, "21 columns do not fit"), ('"1\t2', "never closed")])
def test_a_paste_that_cannot_be_placed_changes_nothing(ash, auction, pasted, words):
    page = ash.send(offers(ash, auction), {"1.price": "77"}, action="paste:1.price", pasted=pasted)
    assert (page.status, words in page.text, page.fields["1.price"]) == (422, True, "77")


def test_a_stored_book_goes_through_the_editor_unchanged(house, ash, auction):
    book = [{"resource": ODD_NAME, "icap_mw": 1000, "eford": 0.125, "min_mw": 1.5, "price": 99999.99}, *ASH]
    receipt = house.participant("Ash").submit(auction, book)
    assert receipt.hash in ash.send(offers(ash, auction), action="submit").text


def test_a_book_that_changed_meanwhile_is_not_replaced_unseen(house, ash, auction):
    page = offers(ash, auction)
    house.participant("Ash").submit(auction, ASH)
    page = ash.send(page, {"1.price": "9"}, action="submit")
    assert (page.status, stored(house, auction)[0]["price"]) == (412, 0)
    assert "Ash11200.00" in page.text.partition("Stored now")[2].replace(" ", "")
    assert "Since your last book: changed Ash 1" in page.text
    house.participant("Ash").submit(auction, [ASH[0] | {"price": 1}])
    page = ash.send(page, action="submit")
    assert (page.status, stored(house, auction)[0]["price"]) == (412, 1)
    assert (ash.send(page, action="submit").status, stored(house, auction)[0]["price"]) == (200, 9)


def test_a_submit_that_is_sent_twice_stores_once_and_is_no_conflict(house, ash, auction):
    page = offers(ash, auction)
    assert [ash.send(page, {"1.price": "9"}, action="submit").status for _ in range(2)] == [200, 200]
    assert len(house.participant("Ash").submissions(auction)) == 1


def test_the_editor_shows_the_markets_words_and_hides_only_empty_columns(house, ash, auction):
    page = offers(ash, auction)
    assert "SendResourceQuantityMWPrice$/MW-dayMinimumMW" in page.text.replace(" ", "")
    assert ("1.eford" in page.fields, "1.eford" in ash.send(page, all_columns="1").fields) == (False, True)
    house.participant("Ash").submit(auction, [{"resource": "Ash 1", "icap_mw": 10, "eford": 0.1, "price": 1}])
    assert offers(ash, auction).fields["1.eford"] == "0.1"


def test_segments_side_by_side_stay_apart(house, ash, auction):
    page = ash.upload(offers(ash, auction), "resource,MW 1,Price 1,MW 2,Price 2\nAsh 1,10,5,20,6\nAsh wind,1,2,3,4\n")
    ash.send(ash.send(page, action="check"), action="submit")
    assert [(row["mw"], row["price"]) for row in stored(house, auction)] == [(10, 5), (20, 6), (1, 2), (3, 4)]


def test_a_file_may_have_the_trades_headings_facts_and_columns_to_skip(house, ash, auction):
    file = {"file": ("a.csv", "Unit,LDA,Offer MW,Offer Price,Price note\nAsh 1,RTO,5,free,x\n")}
    page = ash.send(offers(ash, auction), action="upload", ignore_columns="Price note", files=file)
    assert (page.marked, page.fields["2.mw"], page.fields["2.price"]) == (["2.price"], "5", "free")


def test_after_the_gate_the_rows_are_refused_but_not_lost(house, ash, auction):
    page = offers(ash, auction)
    house.operator.close(auction)
    page = ash.send(page, {"1.price": "9"}, action="submit")
    assert (page.status, "has closed" in page.text, page.fields["1.price"]) == (409, True, "9")


@pytest.mark.parametrize(
    ("query", "first", "counted"),
    [
        ("resources.page=2", "Unit 26", "Rows 26 to 50 of 60"),
        ("resources.page=99", "Unit 51", "Rows 51 to 60 of 60"),
        ("resources.page=x&resources.sort=x", "Unit 01", "Rows 1 to 25 of 60"),
        ("resources.sort=-qualified_mw", "Unit 60", "Rows 1 to 25 of 60"),
        ("resources.filter=UNIT+4", "Unit 40", "Rows 1 to 10 of 10"),
    ],
)
def test_tables_page_sort_and_filter(house, ash, query, first, counted):
    auction = house.auction("draft", PARAMETERS | {"resources": MANY})
    text = ash.get(f"/console/auctions/{auction}/tables/resources?{query}").text
    assert (text[text.index("Unit ") :].startswith(first), counted in text) == (True, True)


def create(operator, case, *files, **fields):
    uploads = [("files", file) for file in (("case.json", json.dumps(case)), *files)]
    return operator.send(operator.get("/console/auctions/new"), {"name": "Made here", **fields}, files=uploads)


def test_an_auction_is_made_from_a_case_with_its_gate_in_local_time(house, signed_in):
    owner = f"Owner {uuid.uuid4()}"
    case = PARAMETERS | {"resources": "tables/r.csv", "offers": "offers.csv"}
    table = ("r.csv", f"resource,participant,zone\nNew 1,{owner},RTO")
    page = create(signed_in("operator"), case, table, closes_at="2099-07-01T17:00", time_zone="America/New_York")
    auction = house.operator.auctions()[-1]
    assert (page.status, owner in page.text, "gc_" in page.text) == (201, True, True)
    assert auction.closes_at.isoformat() == "2099-07-01T21:00:00+00:00"
    assert house.operator.book(auction.id, "resources") == [{"resource": "New 1", "participant": owner, "zone": "RTO"}]


@pytest.mark.parametrize(
    ("resources", "fields", "words"),
    [
        ([{"resource": "X", "participant": "Nobody", "zone": "RTO"}], {"register": None}, "is not registered"),
        ([{"resource": "X", "participant": "Nobody", "zone": "East"}], {}, "not a known zone"),
        ([], {"closes_at": "2030-11-03T01:30", "time_zone": "America/New_York"}, "comes twice"),
        ([], {"closes_at": "2030-11-03T01:30", "time_zone": "Eastern"}, "is not a time zone"),
        ([], {"closes_at": "2001-01-01T00:00"}, "in the future"),
    ],
)
def test_a_bad_auction_leaves_nothing_behind(house, signed_in, resources, fields, words):
    before = len(house.operator.auctions()), len(house.operator.participants())
    page = create(signed_in("operator"), PARAMETERS | {"resources": resources, "offers": []}, **fields)
    assert (page.status, words in page.text) == (422, True)
    assert (len(house.operator.auctions()), len(house.operator.participants())) == before


def test_an_auction_starts_from_a_published_year_or_an_earlier_one(house, signed_in, auction):
    operator = signed_in("operator")
    form = operator.get("/console/auctions/new")
    assert operator.send(form, name="Real", source="year:2026/2027", subsidy_rule="mopr").status == 303
    made = house.operator.auctions()[-1].parameters
    assert (made["delivery_year"], made["subsidy_rule"], made["zones"][0]["name"]) == ("2026/2027", "mopr", "RTO")
    assert operator.send(form, name="Next", source=f"auction:{auction}", period="2022/2023").status == 303
    made = house.operator.auctions()[-1]
    assert made.parameters == house.operator.auction(auction).parameters | {"delivery_year": "2022/2023"}
    assert house.operator.book(made.id, "resources") == RESOURCES


def test_a_case_cannot_name_a_file_on_the_server(signed_in, tmp_path):
    (tmp_path / "r.csv").write_text("resource,participant,zone\nOn disk,Ash,RTO")
    page = create(signed_in("operator"), PARAMETERS | {"resources": str(tmp_path / "r.csv"), "offers": []})
    assert (page.status, "choose that file too" in page.text) == (422, True)


def test_tokens_issued_before_a_refusal_are_still_shown(house, signed_in):
    operator, name = signed_in("operator"), f"Owner {uuid.uuid4()}"
    house.token_of("Ash")
    page = operator.send(operator.get("/console/participants"), names=f"{name}\r\nAsh")
    assert (page.status, "already" in page.text, page.text.count("gc_")) == (409, True, 1)


def test_a_form_that_is_sent_twice_acts_once(signed_in):
    operator, name = signed_in("operator"), f"Owner {uuid.uuid4()}"
    form = operator.get("/console/participants")
    first, second = (operator.send(form, names=name) for _ in range(2))
    assert (first.status, first.text) == (201, second.text)


def test_a_correction_is_reviewed_before_it_replaces_the_published_result(house, signed_in, ash):
    operator, auction = signed_in("operator"), house.auction("published")
    base = f"/console/auctions/{auction}"
    operator.send(operator.get(base), to=f"{base}/clear", reason="A test")
    run = house.operator.wait(house.operator.clear(auction), timeout=120).id
    assert "It is not published" in operator.get(f"{base}/results?run={run}").text
    assert ash.get(f"{base}/results?run={run}").status == 404
    assert ash.get(f"{base}/correction?run={run}").status == 404
    operator.send(operator.get(base), to=f"{base}/publish?run={run}")
    assert "No price, MW or money moved" in ash.get(f"{base}/correction").text
    assert f"This is run {run}, a correction" in ash.get(f"{base}/results").text


def test_a_workbook_with_a_stray_cell_is_refused_as_the_api_refuses_it(ash, auction):
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["resource", "mw", "price"])
        sheet.write(900_000, 100, "stray")
    page = ash.upload(offers(ash, auction), file.getvalue())
    assert (page.status, "stray cells" in page.text, "draft" in page.fields) == (413, True, True)


def test_a_typed_decimal_comma_does_not_change_how_a_stored_price_is_read(house, ash):
    resources = [{"resource": "Ash 1", "participant": "Ash", "status": "new"}]
    auction = house.auction(case=isone.fca() | {"resources": resources, "offers": []})
    house.participant("Ash").submit(auction, [{"resource": "Ash 1", "mw": 1, "price": 6.125}])
    ash.send(offers(ash, auction), {"1.mw": "1,5"}, action="submit")
    assert stored(house, auction) == [{"resource": "Ash 1", "mw": 1.5, "price": 6.125}]


def test_a_sweep_is_uploaded_with_the_case_that_it_names(house, signed_in):
    monitor = signed_in("monitor")
    sweep = {"kind": "sweep", "case": "base/book.json", "vary": [{"field": "price_cap", "values": [200, 250]}]}
    files = {"sweep.json": json.dumps(sweep), "book.json": json.dumps(PARAMETERS | {"offers": "o.csv"})}
    uploads = [("files", file) for file in [*files.items(), ("o.csv", "resource,zone,mw,price\nA,RTO,1,1")]]
    form = monitor.get("/console/studies")
    assert "names 'book.json'; choose that file too" in monitor.send(form, files=uploads[:1]).text
    place = monitor.send(form, files=uploads).response.headers["Location"]
    assert "250" in until(lambda: "checker passed" in (text := monitor.get(place).text) and text)
    assert place in monitor.get("/console/studies").links
    assert signed_in("Ash").get("/console/studies").status == 403


def test_an_outage_hands_the_unsent_rows_back(house, ash, auction, tmp_path):
    page = offers(ash, auction)
    settings = Settings(
        database_url=f"postgresql:///none?host={tmp_path}", broker_url=f"redis+socket://{tmp_path}/none"
    )
    cut_off = create_app(settings).test_client(use_cookies=False)
    cookie = {"Cookie": f"__Host-gridclear={ash.cookies['__Host-gridclear']}"}
    answer = cut_off.post(
        page.response.url.path, data=page.fields | {"1.price": "9", "action": "submit"}, headers=cookie
    )
    assert answer.status_code == 503
    ash.send(Page(httpx.Response(503, html=answer.text)), to=page.response.url.path)
    assert stored(house, auction) == [{"resource": "Ash 1", "mw": 200, "price": 9}]


def idled_out(house, auction):
    """A visitor whose session has ended, and the editor that it had opened."""
    visitor = Visitor(house.url, house.token_of("Ash"))
    page = offers(visitor, auction)
    let_idle(house, visitor.cookies["__Host-gridclear"])
    return visitor, page


def sign_in_again(house, visitor):
    visitor.send(visitor.get("/console/sign-in"), token=house.token_of("Ash"))


@pytest.mark.parametrize("is_signed_in_first", [False, True])
def test_rows_outlive_their_session_and_are_stored_only_once_seen_again(house, auction, is_signed_in_first):
    visitor, page = idled_out(house, auction)
    page.fields |= {"1.price": "9", "action": "submit"}
    if not is_signed_in_first:
        page = visitor.send(visitor.send(page))
        assert (page.status, "sign in again" in page.text) == (401, True)
    sign_in_again(house, visitor)
    page = visitor.send(page)
    assert (page.fields["1.price"], "not yet stored" in page.text, stored(house, auction)) == ("9", True, [])
    visitor.send(page, action="submit")
    assert stored(house, auction) == [{"resource": "Ash 1", "mw": 200, "price": 9}]


def test_rows_that_a_chosen_file_was_to_replace_are_not_submitted_on_a_retry(house, auction):
    visitor, page = idled_out(house, auction)
    kept = visitor.send(page, {"1.price": "9"}, action="submit", files={"file": ("book.csv", "resource")})
    assert (kept.fields["1.price"], kept.fields["action"]) == ("9", "upload")


def test_rows_from_another_site_are_never_shown(house, auction):
    visitor, page = idled_out(house, auction)
    form, site = page.fields | {"1.price": "77.77", "action": "submit"}, {"Sec-Fetch-Site": "same-site"}
    for status in (401, 403):
        answer = visitor.request("POST", page.response.url.path, site, data=form)
        assert (answer.status, "77.77" in answer.response.text) == (status, False)
        sign_in_again(house, visitor)


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_a_book_with_lists_in_its_cells_is_downloaded_and_loaded_again(house, ash, extension):
    resources = [{"resource": "Ash 1", "participant": "Ash", "bus": "1"}]
    auction = house.auction(case=energy.three_bus() | {"resources": resources, "offers": []})
    curve = [{"mw": 0, "cost": -5}, {"mw": 10, "cost": 100.125}]
    book = [{"resource": "Ash 1", "max_mw": 10, "cost_curve": curve, "available_mw": [7.5], "must_run": True}]
    receipt = house.participant("Ash").submit(auction, book)
    file = ash.get(f"/console/auctions/{auction}/tables/offers/stored.{extension}").response.content
    assert receipt.hash in ash.send(ash.upload(offers(ash, auction), file), action="submit").text


def test_a_resource_that_stands_in_one_energy_book_is_not_suggested_for_another(house, ash):
    resources = [{"resource": name, "participant": "Ash", "bus": "1"} for name in ("Gas", "Town", "Battery")]
    auction = house.auction(case=energy.three_bus() | {"resources": resources, "offers": []})
    house.participant("Ash").submit(auction, [{"resource": "Gas", "max_mw": 10, "price": 20}])
    bid = {"resource": "Town", "type": "demand", "mw": [5], "price": 90}
    house.participant("Ash").submit(auction, [bid], table="bids")

    def suggested(table):
        page = ash.get(f"/console/auctions/{auction}/tables/{table}")
        return {value for name, value in page.fields.items() if name.endswith(".resource")}

    assert (suggested("storage_offers"), suggested("offers")) == ({"Battery"}, {"Gas", "Battery"})


def test_a_resource_that_is_offered_is_still_suggested_for_election(house, ash, auction):
    house.participant("Ash").submit(auction, ASH)
    assert "Ash 1" in ash.get(f"/console/auctions/{auction}/tables/elections").fields.values()
