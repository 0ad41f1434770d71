"""The pages for an operator's changes, corrections, the queue and the log."""

import re

import httpx
import pytest

from gridclear_intake.app import create_app
from gridclear_intake.console import api
from gridclear_store.settings import Settings
from tests.console.visitor import Page
from tests.house import ASH, BIRCH, PARAMETERS, RESOURCES


@pytest.fixture
def operator(signed_in):
    return signed_in("operator")


def change(operator, auction, **fields):
    return operator.send(operator.get(f"/console/auctions/{auction}/changes"), {"reason": "A slip", **fields})


def test_the_gate_is_moved_closed_early_reopened_and_cancelled_and_the_bidder_sees_each(house, operator, signed_in):
    auction, ash = house.auction(), signed_in("Ash")
    base, gate = f"/console/auctions/{auction}", {"closes_at": "2099-07-01T17:00", "time_zone": "America/Chicago"}
    assert change(operator, auction, change="move", name="Renamed", **gate).status == 303
    assert "2099-07-01 22:00:00 UTC (Wed 18:00 EDT, market time)" in ash.get(base).text
    operator.send(operator.get(base), to=f"{base}/close")
    assert "Renamed closed Auction" in (text := ash.get(base).text)
    assert "closed early at" in text
    change(operator, auction, change="reopen")
    assert house.operator.auction(auction).state == "open"
    change(operator, auction, change="cancel", reason="No longer needed")
    assert all("Cancelled: No longer needed" in who.get(base).text for who in (ash, operator))
    assert "auction.reopened" in ash.get(f"{base}/events").text


def test_a_change_from_a_page_that_is_out_of_date_is_refused_and_its_reason_kept(house, operator):
    auction = house.auction()
    page = operator.get(f"/console/auctions/{auction}/changes")
    house.operator.change_auction(auction, "A colleague", name="Another")
    page = operator.send(page, change="cancel", reason="Typed with care")
    assert (page.status, page.fields["reason"], house.operator.auction(auction).state) == (
        412,
        "Typed with care",
        "open",
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"parameter": "price_cap", "parameter_value": "1,200"}, "must be a plain number"),
        ({"parameter_value": "5"}, "choose it and give its new value"),
        ({"fact": "subsidized", "fact_value": "true"}, "give the resource"),
        ({"struck": "Birch 2", "table": "offers"}, "did you mean 'Birch 1'"),
    ],
)
def test_a_bad_amendment_changes_nothing(house, operator, fields, words):
    auction = house.auction("closed")
    page = change(operator, auction, change="amend", **fields)
    assert (page.status, words in page.text, house.operator.amendments(auction)) == (422, True, [])


def test_an_amendment_leads_to_a_correction_beside_the_run_that_it_replaces(house, operator, signed_in):
    auction = house.auction("published")
    base, (first,) = f"/console/auctions/{auction}", house.operator.auction(auction).published_runs
    fact = {"resource": "Birch 1", "fact": "qualified_mw", "fact_value": "60"}
    change(operator, auction, change="amend", struck="Birch 1", table="offers", reason="Not qualified", **fact)
    (made,) = house.operator.amendments(auction)
    assert made.resources == [{"resource": "Birch 1", "qualified_mw": 60}]
    assert "Birch 1 from offers" in signed_in("Birch").get(f"{base}/changes").text
    assert "Birch" not in signed_in("Ash").get(f"{base}/changes").text + signed_in("Ash").get(base).text
    operator.send(operator.get(base), to=f"{base}/clear", reason="Birch 1 is out")
    run = house.operator.wait(house.operator.clear(auction, replaces=first, reason="Again"), timeout=120).id
    overview = operator.get(base)
    assert f"{base}/correction?run={run}" in overview.links
    assert f"{base}/publish?run={run}" in overview.response.text
    assert "150.000240.00090.000" in operator.get(f"{base}/correction?run={run}").text.replace(" ", "")
    moved = operator.get(f"/console/studies/difference?base={first}&scenario={run}")
    assert "150.000240.00090.000" in moved.text.replace(" ", "")
    for page in (moved, operator.get(f"{base}/correction?run={run}")):
        assert re.search(r"Base Price in RTO\$150\.00 .* Scenario Price in RTO\$240\.00", page.text)
    assert "100 MW at $300; 200 MW at $0" in operator.get(f"{base}/parameters").text
    assert f"/console/jobs/{run}" in signed_in("monitor").get("/console/jobs").links
    assert signed_in("Ash").get("/console/jobs").status == 403


def test_the_log_is_read_a_page_at_a_time(house, signed_in):
    auction = house.auction(case=PARAMETERS | {"resources": RESOURCES})
    with house.participant("Ash") as ash:
        for _ in range(200):
            ash.submit(auction, ASH)
    latest = signed_in("Ash").get(f"/console/auctions/{auction}/events")
    assert ("of 200" in latest.text, "version: 200" in latest.text) == (True, True)
    assert "auction.created" in signed_in("Ash").get(next(link for link in latest.links if "before=" in link)).text


def test_no_number_of_later_readings_hides_who_opened_the_bids_or_why_it_was_cancelled(house, signed_in):
    auction = house.auction("closed")
    house.call("monitor", "GET", f"/v1/auctions/{auction}/case")
    house.call("operator", "POST", f"/v1/auctions/{auction}/cancel", json={"reason": "A wrong curve"})
    for _ in range(210):
        house.operator.case(auction)
    for visitor in (signed_in("Ash"), signed_in("operator")):
        latest = visitor.get(f"/console/auctions/{auction}")
        assert ("Cancelled: A wrong curve" in latest.text, "of 200" in latest.text) == (True, True)
        older = visitor.get(next(link for link in latest.links if f"/{auction}?before=" in link)).text
        assert (older.count("operator:operator"), older.count("monitor:monitor")) == (10, 1)


def test_a_comparison_names_tables_and_columns_as_their_own_pages_do(house, operator):
    cases = [PARAMETERS | {"resources": RESOURCES, "offers": offers} for offers in (ASH + BIRCH, ASH)]
    base, scenario = (house.operator.wait(house.operator.study(case), timeout=120).id for case in cases)
    page = operator.get(f"/console/studies/difference?base={base}&scenario={scenario}")
    cells = re.findall(r"<td[^>]*>([^<]*)</td>", page.response.text)
    assert {"Zones", "Cleared", "Cost to load"} <= set(cells)
    assert [each for each in cells if "_" in each] == []


def test_no_page_reads_every_submission(house, signed_in, operator, monkeypatch, tmp_path):
    auction, ash, versions = house.auction(), house.participant("Ash"), 450
    ash.submit(auction, ["Ash 1"], table="elections")
    for _ in range(versions):
        ash.submit(auction, ASH)
    base, read, get = f"/console/auctions/{auction}", [], api.get

    def counted(path, **query):
        answer = get(path, **query)
        read.extend(answer if path == f"/auctions/{auction}/submissions" else ())
        return answer

    monkeypatch.setattr(api, "get", counted)
    settings = Settings(database_url=house.database_url, broker_url=f"redis+socket://{tmp_path}/none")
    client = create_app(settings).test_client()

    def opened(visitor, path, most):
        read.clear()
        for name, value in visitor.cookies.items():
            client.set_cookie(name, value)
        page = Page(httpx.Response(200, html=client.get(path).text, request=httpx.Request("GET", house.url + path)))
        assert len(read) <= most
        return page

    assert "version 450version 1" in opened(operator, base, 2).text
    assert len(read) == 2
    own = signed_in("Ash")
    opened(own, "/console/", 2)
    page = opened(own, base, 202)
    assert "Revise elections" in page.text
    for _ in range(2):
        (older,) = (each for each in page.links if re.search(r"\?sent_before=\d+$", each))
        page = opened(own, older, 202)
    assert "of 51" in page.text
    oldest = opened(own, f"{page.response.url.raw_path.decode()}&receipts.page=3", 202)
    (link,) = (each for each in oldest.links if "elections/receipt-1.json" in each)
    assert '"table": "elections"' in opened(own, link, 200).response.text
    assert own.get(f"{base}/tables/offers/receipt-2.json").response.json()["version"] == 2
    opened(own, f"{base}/tables/offers/receipt-451.json", 200)
    assert own.get(f"{base}/tables/offers/receipt-451.json").status == 404
