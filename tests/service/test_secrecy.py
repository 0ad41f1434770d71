"""What must stay sealed. `tests/faults` takes the same walk through the other kinds of auction."""

import copy
import json
import shutil

import pytest

from tests.service.walk import ALLOWED, Walk, operations_of
from tests.strain import SMALL_EXAMPLES, places_in


@pytest.fixture(scope="module")
def house(own_house):
    return own_house


def test_every_route_is_classified(house):
    assert {route: set(each["x-roles"]) for route, each in operations_of(house).items()} == {
        route: set() if "anyone" in roles else set(roles) for route, roles in ALLOWED.items()
    }


def test_no_route_gives_away_a_bid(house):
    assert Walk(house, "pjm-bra").through_every_state().staff_saw


@pytest.mark.parametrize("name", SMALL_EXAMPLES)
def test_a_case_over_http_cannot_name_a_file_on_the_server(house, tmp_path, name):
    """In place of any table or inner case, a file that is there gets the same refusal as one that is not."""
    case, sent = SMALL_EXAMPLES[name], []
    for number, (node, key) in enumerate(places_in(case)):
        if isinstance(key, str) and isinstance(value := node[key], list | dict):
            file = tmp_path / f"{number}.{'json' if isinstance(value, dict) else 'csv'}"
            file.write_text(json.dumps(value) if isinstance(value, dict) else "name,resource,mw,price\na,a,1,1\n")
            parent, _ = list(places_in(named := copy.deepcopy(case)))[number]
            parent[key] = str(file)
            sent += [("/v1/studies", named), ("/v1/auctions", {"name": "x", "parameters": named})]

    def refusals():
        answers = [house.call("operator", "POST", path, json=body) for path, body in sent]
        assert [each.status_code for each in answers] == [422] * len(sent)
        return [each.text for each in answers]

    there = refusals()
    shutil.rmtree(tmp_path)
    assert refusals() == there
