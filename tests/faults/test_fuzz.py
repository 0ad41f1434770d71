"""Generated and damaged requests to our own API get no 500, and leave no traceback in its logs."""

import json
import random
from collections import Counter
from functools import partial

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance

from gridclear import hosting
from gridclear.registry import kind_named
from gridclear_audit import audit
from gridclear_intake.routes.operation import document
from gridclear_schemas.base import Column, Table
from gridclear_schemas.files.writers import to_csv, to_xlsx
from tests.faults.harm import database_of
from tests.house import STATES, until
from tests.strain import SMALL_EXAMPLES, damaged, damaged_bytes, damaged_workbook, repacked

OPERATIONS = [(path, method.upper()) for path, methods in document()["paths"].items() for method in methods]
AUCTIONS = [name for name, case in SMALL_EXAMPLES.items() if kind_named(case["kind"]).auction]
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]


@pytest.fixture(scope="module")
def house(own_stack, own_house):
    yield own_house
    until(lambda: not own_house.sql("SELECT id FROM jobs WHERE finished_at IS NULL"), 300)
    assert '"request failed"' not in own_stack.roles["api"].log.read_text()
    with database_of(own_house).snapshot() as tx:
        assert audit(tx).findings == []


@pytest.fixture(scope="module")
def schema(house):
    return schemathesis.openapi.from_url(f"{house.url}/openapi.json")


@pytest.fixture(scope="module")
def auctions(house):
    return [house.auction(state) for state in STATES]


@pytest.mark.parametrize(("path", "method"), OPERATIONS)
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_document(house, schema, auctions, path, method):
    operation, roles = schema[path][method], document()["paths"][path][method.lower()]["x-roles"]
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode])
    # Drawn ids would nearly all be unknown, and a drawn token id could revoke this test's own.
    real = {"auction_id": auctions, "job_id": [1, 2], "token_id": [house.operator.issue_token().token_id]}

    @settings(
        max_examples=25,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.sampled_from(roles or ["monitor"]), st.integers(0, 9))
    def attempt(case, role, pick):
        for name in real.keys() & (case.path_parameters or {}).keys():
            case.path_parameters[name] = real[name][pick % len(real[name])]
        token = house.token_of("Ash" if role == "participant" else role)
        case.call_and_validate(headers={"Authorization": f"Bearer {token}"}, checks=CHECKS, allow_redirects=False)

    attempt()


def statuses(house, who, method, path, damage, count, media="application/json"):
    found = Counter()
    for seed in range(count):
        body = damage(random.Random(seed))
        content = body if isinstance(body, bytes) else json.dumps(body)
        answer = house.call(who, method, path, {"Content-Type": media}, content=content)
        assert answer.status_code < 500, (path, seed, body)
        found[answer.status_code] += 1
    return found


@pytest.mark.parametrize("name", AUCTIONS)
def test_damaged_parameters_resources_and_bids_are_stored_or_refused(house, name):
    case = SMALL_EXAMPLES[name]
    parameters, resources, tables = hosting.split_case(case)
    resources = [{"participant": row["resource"]} | row for row in resources]
    case = case | {"resources": resources}
    case |= {
        table: [{key: row[key] for key in row if key in model.model_fields} for row in case[table]]
        for table, model in hosting.auction_rules(case["kind"]).books.items()
        if table in tables
    }
    draft, is_open, closed = (house.auction(state, case) for state in ("draft", "open", "closed"))
    house.bid(house.operator.auction(is_open), case)
    new = {"name": name, "parameters": parameters, "closes_at": "2099-01-01T00:00:00Z"}
    amendment = {"reason": "A test", "resources": resources[-2:], "parameters": parameters}
    owner = resources[-1]["participant"]
    owned = {row["resource"] for row in resources if row["participant"] == owner}
    sent = [
        ("operator", "POST", "/v1/auctions", new),
        ("operator", "PUT", f"/v1/auctions/{draft}/resources", resources),
        ("operator", "POST", f"/v1/auctions/{closed}/amendments", amendment),
        *(
            (owner, "PUT", f"/v1/auctions/{is_open}/{table}", rows)
            for table in tables
            if (rows := [row for row in case[table] if row["resource"] in owned])
        ),
    ]
    for who, method, path, body in sent:
        found = statuses(house, who, method, path, partial(damaged, body), 150)
        assert 422 in found
        assert min(found) < 300, path
    # Whatever intake took must freeze and clear, unless it leaves an energy market short of supply.
    house.operator.close(is_open)
    started = house.operator.clear(is_open)
    job = until(lambda: (job := house.operator.job(started.id)).finished_at and job, 300)
    assert job.state == "succeeded" or "the case is infeasible" in job.error


@pytest.mark.parametrize("name", SMALL_EXAMPLES)
def test_a_damaged_study_is_queued_or_refused(house, name):
    found = statuses(house, "monitor", "POST", "/v1/studies", partial(damaged, SMALL_EXAMPLES[name]), 40)
    assert 422 in found.keys() <= {202, 422}


def test_a_damaged_file_is_stored_or_refused(house):
    table = Table("offers", [Column(name) for name in ("resource", "mw", "price")], [["Ash 1", 120.5, 10.25]])
    workbook, path = repacked(to_xlsx([table]), lambda name, part: part), f"/v1/auctions/{house.auction()}/offers"
    for damage, data, count in (
        (damaged_bytes, to_csv(table), 300),
        (damaged_bytes, workbook, 25),
        (damaged_workbook, workbook, 25),
    ):
        found = statuses(house, "Ash", "PUT", path, partial(damage, data), count, "text/csv")
        assert 422 in found.keys() <= {200, 422}
