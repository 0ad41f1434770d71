"""axe-core finds nothing serious on any role's pages, and each fits a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.browser.hands import fits_the_screen

EVERYONES = ["", "tokens", "events", "enrollments", "auctions/{open}", "auctions/{open}/tables/resources"]
EVERYONES += [f"auctions/{{published}}{tab}" for tab in ("", "/results", "/changes", "/parameters", "/correction")]
STAFFS = [*EVERYONES, "participants", "studies", "jobs", "approvals", "auctions/{published}/events", "jobs/{run}"]
PAGES = {
    "Ash": [*EVERYONES, "auctions/{open}/tables/offers", "join", "sign-in"],
    "operator": [*STAFFS, "auctions/new", "auctions/{open}/changes", "auctions/{amended}"],
    "monitor": [*STAFFS, "studies/difference?base={first}&scenario={run}"],
}


@pytest.fixture(scope="module")
def ids(house):
    """The published auction has been corrected, and the amended one is still to be."""
    operator, published, amended = house.operator, house.auction("published"), house.auction("published")
    for auction in (published, amended):
        strike = {"reason": "In default", "strike": [{"resource": "Birch 1"}]}
        house.call("operator", "POST", f"/v1/auctions/{auction}/amendments", json=strike).raise_for_status()
    (first,) = operator.auction(published).published_runs
    run = operator.wait(operator.clear(published, replaces=first, reason="In default"), timeout=120).id
    operator.publish(published)
    return {"open": house.auction(), "published": published, "amended": amended, "first": first, "run": run}


@pytest.mark.parametrize("who", PAGES)
def test_every_page(house, sign_in, ids, who):
    page, faults = sign_in(house.url, house.token_of(who)), []
    for path in PAGES[who]:
        page.set_viewport_size({"width": 1280, "height": 800})
        assert page.goto(f"{house.url}/console/{path.format(**ids)}").status == 200
        found = Axe().run(page).response["violations"]
        faults += [
            (path, each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")
        ]
        page.set_viewport_size({"width": 360, "height": 740})
        faults += [] if fits_the_screen(page) else [(path, "is wider than a phone")]
    assert faults == []
