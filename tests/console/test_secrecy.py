"""Follow every link as each role, in each state. Nothing sealed shows, and no name becomes markup."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pytest

from tests.books import zone
from tests.house import PARAMETERS, STATES

MARKUP = "<i x='\"'>$a^$&amp;"
CASE = PARAMETERS | {
    "zones": [zone(MARKUP, (100, 300), (200, 0), reference_price=280)],
    "impact_factor": {"past_cleared_mw": [100, 100, 100], "subsidized_mw": 10},
    "resources": [
        {"resource": f"Ash {MARKUP}", "participant": "Ash", "zone": MARKUP},
        {"resource": "Hidden unit", "participant": "Birch", "zone": MARKUP},
    ],
    "offers": [
        {"resource": f"Ash {MARKUP}", "mw": 120, "price": 11.11},
        {"resource": "Hidden unit", "mw": 43.7, "price": 87.65},
    ],
    "elections": [{"resource": "Hidden unit"}],
}
BIRCHS_BID = ("43.7", "87.65", "163.7")


def readable(page):
    """All that a user could read in a page or a file, but for times, hashes and the coordinates of shapes."""
    response = page.response
    if response.content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(response.content)) as workbook:
            sheets = [name for name in workbook.namelist() if re.search("sheets/|Strings", name)]
            return " ".join(" ".join(ElementTree.fromstring(workbook.read(name)).itertext()) for name in sheets)
    if "svg" in response.headers["Content-Type"]:
        return " ".join(ElementTree.fromstring(response.content).itertext())
    if page.tags:
        return " ".join([page.text, *page.fields.values()])
    return re.sub(r'T\d\d:[\d:.]+Z"', "", response.text)


def crawl(visitor, auction):
    base = f"/console/auctions/{auction}"
    unlinked = ["results", "case.json", "result.json", "result.xlsx", "charts/0.svg", "charts/1.svg", "tables/offers"]
    unlinked += ["tables/offers/stored.csv", "tables/elections/stored.csv", "tables/resources/stored.csv"]
    waiting, pages = {base, "/console/", *(f"{base}/{each}" for each in unlinked)}, {}
    while waiting:
        path = waiting.pop()
        pages[path] = visitor.get(path)
        if path != "/console/":
            found = {link for link in pages[path].links if re.match(f"{base}/|/console/jobs/", link)}
            waiting |= {link for link in found if ".sort=" not in link and "run=" not in link} - pages.keys()
    return pages


@pytest.fixture(scope="module")
def seen(house, signed_in):
    """By state and role, each page."""
    operator, auction = house.operator, house.set_up(MARKUP, CASE)
    moves = [
        lambda: None,
        lambda: (operator.open(auction.id), house.bid(auction, CASE)),
        lambda: operator.close(auction.id),
        lambda: operator.wait(operator.clear(auction.id), timeout=120),
        lambda: operator.publish(auction.id),
    ]
    pages = {}
    for state, move in zip(STATES, moves, strict=True):
        move()
        pages |= {(state, who): crawl(signed_in(who), auction.id) for who in ("Ash", "operator", "monitor")}
    return pages


def showing(pages, words):
    return [path for path, page in pages.items() if any(word in readable(page) for word in words)]


@pytest.mark.parametrize("state", STATES)
def test_a_participant_sees_nothing_of_another(seen, state):
    assert showing(seen[state, "Ash"], [*BIRCHS_BID, "Hidden unit", "Birch"]) == []
    assert bool(showing(seen[state, "Ash"], ["11.11"])) == (state != "draft")


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("who", ["operator", "monitor"])
def test_staff_see_bids_only_after_the_close(seen, state, who):
    assert bool(showing(seen[state, who], [*BIRCHS_BID, "11.11"])) == (state not in ("draft", "open"))


@pytest.mark.parametrize("state", STATES)
def test_a_participant_sees_the_price_only_once_it_is_published(seen, state):
    found = showing(seen[state, "Ash"], ["108.9"])
    assert {path.rpartition(".")[2] for path in found} >= {"svg", "xlsx", "html"} if state == "published" else not found


def test_every_page_keeps_names_as_text_and_loads_only_from_its_own_host(seen):
    everything = [(path, page) for pages in seen.values() for path, page in pages.items()]
    assert {page.status for path, page in everything if not path.endswith("charts/1.svg")} == {200, 403, 409}
    for path, page in everything:
        assert "i" not in [tag for tag, _ in page.tags], path
        assert all(link.startswith("/console/") for link in page.links if not link.startswith("data:")), path
        assert page.response.headers["Cache-Control"] == "no-store"
        policy = page.response.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy, path
    assert showing(seen["published", "Ash"], [f"Your offers in {MARKUP}"])
