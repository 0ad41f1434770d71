"""One full-size auction, from its case file to its awards, with the operator and a participant in browsers."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

import gridclear
from gridclear.examples import EXAMPLES, write_example
from gridclear.registry import KINDS, kind_named
from gridclear_client import accept_invitation
from gridclear_reports.files import write_result
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.writers import to_csv
from gridclear_stack.playing import Players
from gridclear_stack.stack import running_stack
from tests.browser.hands import charts_are_drawn, csv_rows, download, fits_the_screen, load, press, sees
from tests.browser.samples import running_samples
from tests.console.visitor import let_idle
from tests.house import ASH, PARAMETERS

OWNER = "Synthetic owner 7"
PHONE = {"viewport": {"width": 360, "height": 740}}


def as_csv(offers):
    return to_csv(Table("offers", [Column(name) for name in offers[0]], [list(row.values()) for row in offers]))


def test_the_operator_and_a_participant_run_a_whole_auction(stack, sign_in, tmp_path):
    case = EXAMPLES["pjm-bra"]() | {"impact_factor": {"past_cleared_mw": [1e5] * 3, "subsidized_mw": 1430}}
    file = write_example("pjm-bra", tmp_path)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"impact_factor": case["impact_factor"]}))
    own = {row["resource"] for row in case["resources"] if row["participant"] == OWNER}

    operator = sign_in(stack.url, stack.operator_token, timezone_id="UTC")
    press(operator, "New auction")
    operator.get_by_label("Name", exact=True).fill("The whole journey")
    operator.get_by_label("Case file").set_input_files([file, tmp_path / "resources.csv", tmp_path / "load_zones.csv"])
    gate = datetime.now(UTC) + timedelta(days=2, hours=5, minutes=50)
    operator.get_by_label("Gate closes", exact=True).fill(f"{gate:%Y-%m-%dT%H:%M}")
    press(operator, "Create the draft")
    players = Players(stack.url, stack.operator_token)
    players.tokens |= {
        row["name"]: accept_invitation(row["invitation"], stack.url).token
        for row in csv_rows(download(operator, "Download the invitations"))
    }
    press(operator, "Go to the auction")
    press(operator, "Open the window")
    auction = players.operator.auctions()[-1]
    others = {table: [row for row in case[table] if row["resource"] not in own] for table in auction.tables}
    players.bid(auction, case | others)
    operator.reload()
    sees(operator, "39 of 40 participants have submitted")
    expect(operator.get_by_role("row").filter(has_text="nothing sent")).to_contain_text(OWNER)

    bidder = sign_in(stack.url, players.tokens[OWNER])
    card = bidder.get_by_role("article").filter(has_text="The whole journey")
    expect(card).to_contain_text(re.compile(r"2 d 5 h.*1\.43%", re.DOTALL))
    press(bidder, "The whole journey")
    assert charts_are_drawn(bidder) == ["How far the price could fall"]
    press(bidder, "Enter offers")
    assert {row["resource"] for row in csv_rows(download(bidder, "CSV"))} == own
    offers = [row for row in case["offers"] if row["resource"] in own]
    load(bidder, as_csv([row | {"price": "free"} if at in (1, 80) else row for at, row in enumerate(offers)]))
    sees(bidder, "2 rows need mending")
    for at in (1, 80):
        expect(bidder.get_by_label(f"Price, row {at + 2}", exact=True)).to_be_focused()
        sees(bidder, "must be a finite number, but is 'free'")
        bidder.locator(":focus").fill(str(offers[at]["price"]))
        press(bidder, "Check")
    assert players.participant(OWNER).submissions(auction.id) == []
    press(bidder, "Submit")
    receipt = json.loads(download(bidder, "Download the receipt"))
    assert receipt["hash"] == players.participant(OWNER).submit(auction.id, offers, dry_run=True).hash
    press(bidder, "Elections")
    load(bidder, as_csv([row for row in case["elections"] if row["resource"] in own]))
    press(bidder, "Submit")
    sees(bidder, "Your elections are stored")

    press(operator, "Close the gate")
    press(operator, "Clear")
    sees(operator, "The independent checker passed this result")
    press(operator, "Review the result")
    sees(operator, "It is not published")
    assert "Supply and demand in RTO" in charts_are_drawn(operator)
    expected = gridclear.run(case)
    assert json.loads(download(operator, "JSON"))["awards"] == expected.to_dict()["awards"]
    press(bidder, "Overview")
    expect(bidder.get_by_role("link", name="Results")).to_have_count(0)
    press(operator, "Overview")
    press(operator, "Publish")

    bidder.reload()
    press(bidder, "See your awards")
    assert charts_are_drawn(bidder)[0] == "Prices by zone"
    awards, name = bidder.locator("#awards"), offers[-1]["resource"]
    awards.get_by_role("link", name="Next").click()
    expect(awards).to_contain_text(f"Rows 26 to 50 of {len(own)}")
    awards.get_by_role("searchbox").fill(name)
    bidder.keyboard.press("Enter")
    expect(awards).to_contain_text(expected.awards[name].reason)
    assert download(bidder, "Workbook").startswith(b"PK")
    assert set(re.findall(r"Synthetic owner \d+", download(bidder, "HTML report").decode())) == {OWNER}

    for page in (operator, bidder):
        page.set_viewport_size(PHONE["viewport"])
        for href in [link.get_attribute("href") for link in page.locator(".tabs a, .bar nav a").all()]:
            page.goto(stack.url + href)
            assert fits_the_screen(page), href
    press(bidder, "Sign out")
    expect(bidder.get_by_role("heading", name="Sign in")).to_be_visible()


def test_cells_from_the_clipboard_fill_the_grid(house, sign_in):
    auction = house.auction()
    bidder = sign_in(house.url, house.token_of("Ash"), permissions=["clipboard-read", "clipboard-write"])
    bidder.goto(f"{house.url}/console/auctions/{auction}/tables/offers")
    bidder.evaluate("text => navigator.clipboard.writeText(text)", "40\t125\r\n7\t9.5\r\n")
    bidder.get_by_label("Quantity, row 1", exact=True).focus()
    with bidder.expect_navigation():
        bidder.keyboard.press("Control+V")
    sees(bidder, "2 resources, 2 segments, 47 MW, prices from 9.5 to 125 $/MW-day")
    bidder.get_by_label("Price, row 2").fill("9.50")
    expect(bidder.get_by_role("button", name="Submit", exact=True)).to_be_disabled()
    press(bidder, "Check")
    press(bidder, "Submit")
    book = house.participant("Ash").book(auction, "offers")
    assert [(row["mw"], row["price"]) for row in book] == [(40, 125), (7, 9.5)]


def tab_to(page, name):
    """Press Tab until the focus is on what has this name."""
    for _ in range(120):
        page.keyboard.press("Tab")
        if page.evaluate("(document.activeElement.ariaLabel ?? document.activeElement.textContent).trim()") == name:
            return
    raise AssertionError(f"Tab never reaches {name}")


def enter(page, name=None):
    if name:
        tab_to(page, name)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_the_keyboard_alone_bids_clears_and_publishes(house, sign_in):
    auction = house.auction()
    bidder, operator = (sign_in(house.url, house.token_of(who)) for who in ("Ash", "operator"))
    for page in (bidder, operator):
        page.goto(f"{house.url}/console/auctions/{auction}")
    enter(bidder, "Enter offers")
    tab_to(bidder, "Price, row 1")
    bidder.keyboard.type("1.005")
    for key in ("ArrowDown", "ArrowDown", "7", "Shift+Tab", "5"):
        bidder.keyboard.press(key)
    sees(bidder, "2 of 3")
    enter(bidder)
    expect(bidder.get_by_label("Price, row 1")).to_be_focused()
    bidder.keyboard.press("Control+A")
    bidder.keyboard.type("1.05")
    enter(bidder)
    expect(bidder.get_by_role("status")).to_be_focused()
    enter(bidder, "Submit them")
    enter(bidder, "Elections")
    tab_to(bidder, "Send row 1, Ash 1")
    bidder.keyboard.press("Space")
    enter(bidder, "Check")
    enter(bidder, "Submit them")
    client = house.participant("Ash")
    assert [(row["mw"], row["price"]) for row in client.book(auction)] == [(200, 1.05), (5, 7)]
    assert client.book(auction, "elections") == [{"resource": "Ash 1"}]
    enter(operator, "Close the gate")
    enter(operator, "Clear")
    sees(operator, "checker passed")
    enter(operator, "Publish")
    assert house.operator.auction(auction).state == "published"


def test_the_operator_registers_and_edits_resources_and_watches_the_steps(stack, house, sign_in):
    auction, operator = house.auction("draft"), sign_in(house.url, house.token_of("operator"), **PHONE)
    press(operator, "Participants")
    operator.get_by_label("New participants").fill("Cedar & <Sons>")
    press(operator, "Invite")
    operator.goto(f"{house.url}/console/auctions/{auction}/tables/resources")
    press(operator, "Add a row")
    for column, text in {"Resource": "Cedar 1", "Owner": "Cedar & <Sons>", "Zone": "RTO"}.items():
        operator.get_by_label(f"{column}, row 5", exact=True).fill(text)
    assert fits_the_screen(operator)
    press(operator, "Check")
    press(operator, "Submit")
    assert house.operator.book(auction, "resources")[-1]["participant"] == "Cedar & <Sons>"
    house.operator.open(auction)
    house.operator.close(auction)
    press(operator, "Overview")
    worker = stack.roles["worker"]
    worker.ask_to_stop()
    worker.reap()
    try:
        press(operator, "Clear")
        expect(operator.locator("#steps")).to_contain_text("verify queued")
    finally:
        worker.start()
    expect(operator.locator("#steps")).to_contain_text("verify succeeded")
    expect(operator.get_by_role("button", name="Publish")).to_be_visible()


def test_the_monitor_compares_the_rules_and_runs_a_study(house, sign_in, tmp_path):
    auction, monitor = house.auction("published", EXAMPLES["election"]()), sign_in(house.url, house.token_of("monitor"))
    monitor.goto(f"{house.url}/console/auctions/{auction}")
    assert json.loads(download(monitor, "Frozen case")) == house.operator.case(auction)
    press(monitor, "Results")
    press(monitor, "Compare the five subsidy rules")
    sees(monitor, "checker passed")
    assert charts_are_drawn(monitor)[0] == "Price in RTO by subsidy rule"
    press(monitor, "Studies")
    write_example("offer-cap", tmp_path)
    monitor.get_by_label("Case file").set_input_files([*tmp_path.glob("*.json"), *tmp_path.glob("*.csv")])
    press(monitor, "Run")
    sees(monitor, "Default offer cap")
    press(monitor, "Studies")
    expect(monitor.get_by_role("row").filter(has_text="offer-cap")).to_contain_text("succeeded")


def test_unsent_rows_are_not_left_without_a_question(house, sign_in):
    auction, bidder = house.auction(), sign_in(house.url, house.token_of("Ash"))
    house.participant("Ash").submit(auction, ASH)
    bidder.goto(f"{house.url}/console/auctions/{auction}/tables/offers")
    asked = []
    bidder.on("dialog", lambda dialog: asked.append(dialog.type))
    bidder.get_by_label("Send row 1,").click()
    press(bidder, "Overview")
    press(bidder, "Offers")
    press(bidder, "Untick all")
    press(bidder, "Check")
    press(bidder, "Submit")
    sees(bidder, "earlier rows are withdrawn")
    assert (asked, house.participant("Ash").book(auction)) == (["beforeunload", "confirm"], [])


@pytest.mark.parametrize("owned", [1, 8000], ids=["handed back", "too large to hand back"])
def test_typed_rows_outlive_the_session(house, sign_in, owned):
    resources = [{"resource": f"{n} {'long ' * 20}name", "participant": "Ash", "zone": "RTO"} for n in range(owned)]
    auction = house.auction(case=PARAMETERS | {"resources": resources})
    bidder = sign_in(house.url, house.token_of("Ash"))
    bidder.goto(f"{house.url}/console/auctions/{auction}/tables/offers")
    for column, text in {"Quantity": "40", "Price": "125"}.items():
        bidder.get_by_label(f"{column}, row 1", exact=True).fill(text)
    let_idle(house, next(each["value"] for each in bidder.context.cookies() if each["name"] == "__Host-gridclear"))
    press(bidder, "Check")
    with bidder.expect_popup() as opened:
        bidder.get_by_role("link", name="sign in again").click()
    opened.value.get_by_label("Token").fill(house.token_of("Ash"))
    press(opened.value, "Sign in")
    if owned == 1:
        press(bidder, "Back to my rows")
    else:
        sees(bidder, "Reload this page")
        bidder.reload()
    press(bidder, "Submit")
    assert [(row["mw"], row["price"]) for row in house.participant("Ash").book(auction)] == [(40, 125)]


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["desktop", "phone"])
def test_the_report_pages_and_filters_with_no_server(new_page, tmp_path, screen):
    result = gridclear.run(EXAMPLES["pjm-bra"]())
    write_result(result, tmp_path)
    page = new_page(tmp_path.as_uri(), **screen)
    page.goto((tmp_path / "report.html").as_uri())
    awards, name = page.locator("section", has=page.get_by_role("heading", name="Awards")), [*result.awards][-1]
    awards.get_by_role("button", name="Next").click()
    expect(awards).to_contain_text(f"Rows 26 to 50 of {len(result.awards):,}")
    awards.get_by_role("searchbox").fill(name)
    expect(awards).to_contain_text(result.awards[name].reason)
    assert fits_the_screen(page)


def test_an_aggregator_enrolls_among_the_samples(sign_in, tmp_path):
    with running_samples("--data-dir", tmp_path) as (url, tokens):
        bidder = sign_in(url, tokens["participant"], **PHONE)
        expect(bidder.get_by_role("article")).to_have_count(sum(bool(kind_named(kind).auction) for kind in KINDS))
        press(bidder, "Enrollments")
        press(bidder, "Enroll resources")
        for column, text in {"Resource": "Harlem school", "Zone": "J", "Guaranteed summer": "20"}.items():
            bidder.get_by_label(f"{column}, row 2", exact=True).fill(text)
        bidder.get_by_label("Guaranteed winter, row 2").fill("2")
        press(bidder, "Check")
        press(bidder, "Submit")
        sees(bidder, "checker passed")
        press(bidder, "Harlem school")
        sees(bidder, "Its floor of $132.00/kW-year is over the forecast of $130.00")
        assert charts_are_drawn(bidder) == ["Offer floors against the forecast", "Monthly floors"]
        assert fits_the_screen(bidder)
        bidder.close()
    with running_samples("--data-dir", tmp_path) as (url, same_tokens):
        monitor = sign_in(url, same_tokens["monitor"])
        press(monitor, "Enrollments")
        expect(monitor.get_by_role("link", name="Harlem school")).to_be_visible()
        assert same_tokens == tokens
        monitor.close()


def test_samples_are_never_added_to_a_folder_in_use(command, tmp_path):
    with running_stack(tmp_path / "data") as stack:
        Players(stack.url, stack.operator_token).operator.register("Ash")
    assert "Choose an empty folder" in command("up", "--demo", "--data-dir", "data", "--port", 0, status=1).stderr
