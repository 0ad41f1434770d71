"""Every kind of auction can be played in the console, and enrollments can be sent and followed there."""

import json
import uuid
from base64 import b64decode

import pytest

import gridclear
from gridclear.examples import EXAMPLES, nyiso
from gridclear.registry import KINDS, kind_named
from gridclear_intake.console.listing import records
from gridclear_schemas.files.writers import to_csv
from gridclear_stack.stack import running_stack
from tests.console.visitor import Visitor
from tests.house import House

AUCTIONS = [kind for kind in KINDS if kind_named(kind).auction]


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """A service of its own, because published results and forecasts would reach other tests through the ledgers."""
    with running_stack(tmp_path_factory.mktemp("markets")) as stack:
        yield House(stack.url, stack.operator_token, stack.env["GRIDCLEAR_DATABASE_URL"])


def as_csv(rows):
    return to_csv(records("rows", rows))


def every_picture_is_drawn(visitor, page):
    images = [link for link in page.links if "/charts/" in link]
    in_page = [b64decode(link.partition(",")[2]).decode() for link in page.links if link.startswith("data:image")]
    linked = [visitor.get(link).response.text for link in images]
    return bool(in_page) and all(svg.startswith("<svg") for svg in in_page + linked)


@pytest.mark.parametrize("kind", AUCTIONS)
def test_an_auction_of_each_kind_is_played_through_the_forms(house, kind):
    # The day has bids, and cells that hold lists.
    examples = {"energy-day": EXAMPLES["energy-day"], **EXAMPLES}
    case = next(case for build in examples.values() if (case := build())["kind"] == kind and case.get("offers"))
    owners = {row["resource"]: row["participant"] for row in case["resources"]}
    bidders = {owner: Visitor(house.url, house.token_of(owner)) for owner in set(owners.values())}
    operator = Visitor(house.url, house.token_of("operator"))
    form = operator.get("/console/auctions/new")
    operator.send(form, name=kind, files={"files": ("case.json", json.dumps(case))})
    auction = house.operator.auctions()[-1]
    base = f"/console/auctions/{auction.id}"
    assert [operator.get(f"{base}/{tab}").status for tab in ("parameters", "tables/resources")] == [200, 200]
    operator.send(operator.get(base), to=f"{base}/open")
    for owner, bidder in bidders.items():
        for table in auction.tables:
            if rows := [row for row in case.get(table, ()) if owners[row["resource"]] == owner]:
                checked = bidder.upload(bidder.get(f"{base}/tables/{table}"), as_csv(rows))
                assert "are stored" in bidder.send(checked, action="submit").text
                # What is stored goes through the editor's cells once more, and must come out the same.
                assert "are stored" in bidder.send(bidder.get(f"{base}/tables/{table}"), action="submit").text
    for move in ("close", "clear"):
        operator.send(operator.get(base), to=f"{base}/{move}")
    house.operator.wait(house.operator.clear(auction.id), timeout=300)
    operator.send(operator.get(base), to=f"{base}/publish", replaces=None, reason=None)

    expected = {table.name: table for table in gridclear.run(case).tables()}["awards"]
    assert operator.get(f"{base}/result.csv?table=awards").response.content == to_csv(expected)
    owner, bidder = min(bidders.items())
    for visitor in (operator, bidder):
        assert every_picture_is_drawn(visitor, visitor.get(f"{base}/results"))
    shown = bidder.get(f"{base}/results").text + bidder.get(f"{base}/result.html").text
    assert [name for name in owners if len(name) > 3 and name in shown and owners[name] != owner] == []
    assert bidder.get(f"{base}/tables/offers").status == 200


def test_an_enrollment_from_its_forecast_to_its_transfer(house):
    operator, ash, birch = (Visitor(house.url, house.token_of(who)) for who in ("operator", "Ash", "Birch"))
    name, page = f"Mill & <Co> {uuid.uuid4()}", operator.get("/console/enrollments")
    assert "until the operator posts" in ash.get("/console/enrollments").text
    refused = operator.send(page, files={"file": ("f.csv", "month,price\n2030-01,1\n\n2030-13,1")})
    assert (refused.status, "row 4, month" in refused.text) == (422, True)
    assert ash.send(ash.get("/console/"), to="/console/enrollments", price_forecast="1").status == 403
    assert operator.send(page, price_forecast="130").status == 303

    terms = nyiso.scr_floor()["enrollments"][3] | {"resource": name}
    page = ash.upload(ash.get("/console/enrollments/new"), as_csv([terms, terms | {"resource": "Bad", "zone": "Z"}]))
    assert page.marked == ["3.zone"]
    page = ash.send(page, {"tick.3": None}, action="check")
    assert ("not-exempt" in page.text, house.operator.enrollments()) == (True, [])

    def after_the_check(visitor, sent):
        place = sent.response.headers["Location"]
        client = house.participant("Ash") if visitor is ash else house.operator
        client.wait(int(place.rpartition("=")[2]), timeout=120)
        return visitor.get(place)

    listed = after_the_check(ash, ash.send(page, action="submit"))
    detail = next(link for link in listed.links if "/resource?" in link)
    assert ("not-exempt" in listed.text, every_picture_is_drawn(ash, ash.get(detail))) == (True, True)
    assert (birch.get(detail).status, name in birch.get("/console/enrollments").text) == (404, False)
    assert birch.get("/console/enrollments/charts/0.svg").status == 404

    asked = operator.send(operator.get(detail), requested="The contract", due_at="2099-01-01T12:00", participant=None)
    assert "The contract" in after_the_check(operator, asked).text
    answer = ash.send(ash.get("/console/enrollments/new"), {"1.response": "Sent by post"}, action="submit")
    assert "not-exempt" in after_the_check(ash, answer).text

    operator.send(operator.get(detail), participant="Birch")
    assert (ash.get(detail).status, "earlier aggregator" in birch.get(detail).text) == (404, True)
    assert ("CSRP" in birch.get(detail).text, "CSRP" in operator.get(detail).text) == (False, True)
