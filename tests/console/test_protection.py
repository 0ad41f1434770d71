"""Sign-in, cookies, CSRF, the security policy, and each role's limits."""

import re
from http.cookies import SimpleCookie

import pytest
from flask import Flask

from gridclear_intake.app import _IdConverter
from gridclear_intake.console import add_console
from tests.console.visitor import Visitor


def paths(method, auction):
    """A path for every route of the console, so that a new one is tested too."""
    app = Flask(__name__, static_folder=None)
    app.url_map.converters["id"] = _IdConverter
    add_console(app)
    values = {"auction_id": auction, "table": "offers", "move": "close", "name": "impact_factor", "extension": "csv"}
    public = ("console", "console.static", "console.shared_style", "console.sign_in", "console.join")
    rules = [rule.rule for rule in app.url_map.iter_rules() if method in rule.methods and rule.endpoint not in public]
    assert len(rules) > 10
    return [re.sub(r"<(?:[^>]*:)?(\w+)>", lambda found: str(values.get(found[1], 1)), rule) for rule in rules]


def test_the_cookies_are_secure_and_hidden_from_scripts_and_other_sites(house):
    visitor = Visitor(house.url)
    form = visitor.get("/console/sign-in")
    for page in (form, visitor.send(form, token=house.token_of("Ash"))):
        ((name, cookie),) = SimpleCookie(page.response.headers["Set-Cookie"]).items()
        assert name.startswith("__Host-")
        assert (cookie["secure"], cookie["httponly"], cookie["samesite"], cookie["path"]) == (True, True, "Strict", "/")
    assert house.token_of("Ash") not in visitor.get("/console/").response.text


@pytest.mark.parametrize("token", ["gc_unknown", "", "two words", "é\n"])
def test_a_wrong_token_signs_nobody_in(house, token):
    visitor = Visitor(house.url)
    assert visitor.send(visitor.get("/console/sign-in"), token=token).status == 401
    assert visitor.get("/console/").status == 303


def test_the_sign_in_form_is_bound_to_its_browser(house):
    own, other = Visitor(house.url), Visitor(house.url)
    form = other.get("/console/sign-in")
    assert "sent no cookie" in own.send(form, token=house.token_of("Ash")).text
    assert own.send(form, token=house.token_of("Ash")).status == 403
    assert own.get("/console/").status == 303


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/console/events?x=1", "/console/events?x=1"), ("//other.invalid", "/console/"), ("/console/../v1", "/console/")],
)
def test_the_sign_in_leads_on_only_within_the_console(house, wanted, reached):
    visitor = Visitor(house.url)
    form = visitor.request("GET", "/console/sign-in", params={"next": wanted})
    assert visitor.send(form, token=house.token_of("Ash")).response.headers["Location"] == reached


def test_signing_out_or_revoking_the_token_ends_the_session(house):
    issued = house.operator.issue_token("monitor")
    leaving, revoked = Visitor(house.url, issued.token), Visitor(house.url, issued.token)
    kept = dict(leaving.cookies)
    secret = kept["__Host-gridclear"]
    assert house.call(None, "GET", "/v1/me", {"Authorization": f"Bearer {secret}"}).status_code == 401
    leaving.send(leaving.get("/console/"), to="/console/sign-out")
    leaving.cookies = kept
    assert (leaving.get("/console/").status, revoked.get("/console/").status) == (303, 200)
    house.operator.revoke_token(issued.token_id)
    assert revoked.get("/console/").status == 303


def test_every_page_needs_a_sign_in(house):
    stranger, auction = Visitor(house.url), house.auction()
    for path in paths("GET", auction):
        assert stranger.get(path).response.headers["Location"].startswith("/console/sign-in"), path
    assert {stranger.request("POST", path).status for path in paths("POST", auction)} == {401}


def test_every_form_needs_its_own_csrf_token(house, signed_in):
    auction, operator = house.auction(), signed_in("operator")
    for token in (None, "é", signed_in("Ash").get("/console/").fields["csrf"]):
        for path in paths("POST", auction):
            page = operator.request("POST", path, data={"csrf": token} if token else {})
            assert (page.status, "came from another site" in page.text) == (403, True), path
    assert house.operator.auction(auction).state == "open"


def test_the_cookie_does_not_open_the_api(signed_in):
    assert signed_in("operator").get("/v1/me").status == 401


@pytest.mark.parametrize("who", ["Ash", "monitor"])
def test_only_the_operator_moves_an_auction_or_registers(house, signed_in, who):
    auction, visitor = house.auction(), signed_in(who)
    home = visitor.get("/console/")
    for move in ("open", "close", "clear", "publish"):
        assert visitor.send(home, to=f"/console/auctions/{auction}/{move}").status == 403
    assert visitor.send(home, to="/console/participants", names="Intruder").status == 403
    assert visitor.send(home, to="/console/tokens", role="operator").status == 403
    assert house.operator.auction(auction).state == "open"


def test_an_error_is_a_page_with_the_apis_words(house, signed_in):
    operator, auction = signed_in("operator"), house.auction()
    page = operator.send(operator.get("/console/"), to=f"/console/auctions/{auction}/publish")
    assert page.status == 409
    assert house.call("operator", "POST", f"/v1/auctions/{auction}/publish").json()["detail"] in page.text
    for path in ("/console/nowhere", "/console/auctions/999999", f"/console/auctions/{auction}/tables/case"):
        assert (operator.get(path).status, "Not Found" in operator.get(path).text) == (404, True)
