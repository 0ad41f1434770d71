"""axe-core finds nothing serious on any role's pages, and each fits a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.browser.hands import fits_the_screen

EVERYONES = ["", "tokens", "events", "enrollments", "auctions/{open}", "auctions/{open}/tables/resources"]
EVERYONES += [f"auctions/{{published}}{tab}" for tab in ("", "/results", "/changes", "/parameters")]
PAGES = {
    "Ash": [*EVERYONES, "auctions/{open}/tables/offers", "join"],
    "operator": [*EVERYONES, "auctions/new", "auctions/{open}/changes", "participants", "studies", "jobs", "approvals"],
}


@pytest.mark.parametrize("who", PAGES)
def test_every_page(house, sign_in, who):
    auctions = {state: house.auction(state) for state in ("open", "published")}
    page, faults = sign_in(house.url, house.token_of(who)), []
    for path in PAGES[who]:
        page.set_viewport_size({"width": 1280, "height": 800})
        assert page.goto(f"{house.url}/console/{path.format(**auctions)}").status == 200
        found = Axe().run(page).response["violations"]
        faults += [
            (path, each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")
        ]
        page.set_viewport_size({"width": 360, "height": 740})
        faults += [] if fits_the_screen(page) else [(path, "is wider than a phone")]
    assert faults == []
