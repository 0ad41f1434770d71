"""Every route, with every role, in every state of every kind of auction, searched for what must stay sealed."""

import copy
import itertools
import json
import re
import shutil
import uuid

import pytest

from gridclear import engine, hosting
from gridclear.registry import BOOKS, KINDS, kind_named
from gridclear_cli.audit import audit
from gridclear_store import jobs
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from tests.house import STATES
from tests.service.sealed import found, readable, sealed_case
from tests.strain import SMALL_EXAMPLES, places_in, raw_request, status_of

AUCTION = "/v1/auctions/{auction_id}"
BOOK_ROUTES = ["PUT {}", "GET {}", "PUT {}/{{resource}}", "GET {}/{{resource}}", "DELETE {}/{{resource}}"]
# A new route needs a place here, by who may get an answer from it. The walk then searches those answers.
ACCESS = {
    ("anyone", "participant", "monitor", "operator"): [
        *(f"GET /{name}" for name in ("healthz", "readyz", "metrics", "openapi.json", "docs", "docs/{file}")),
    ],
    ("participant", "monitor", "operator"): [
        *("GET /v1/me", "POST /v1/tokens", "GET /v1/tokens", "DELETE /v1/tokens/{token_id}", "GET /v1/events"),
        *("GET /v1/auctions", *(f"GET {AUCTION}{part}" for part in ("", "/resources", "/submissions", "/results"))),
        *("GET /v1/jobs/{job_id}", "GET /v1/jobs/{job_id}/result", "POST /v1/jobs/{job_id}/cancel"),
        *("GET /v1/enrollments", "GET /v1/enrollments/forecast"),
    ],
    ("participant",): [
        *(route.format(f"{AUCTION}/{table}") for table in BOOKS for route in BOOK_ROUTES),
        "POST /v1/enrollments",
    ],
    ("monitor", "operator"): [
        *("GET /v1/participants", f"GET {AUCTION}/jobs", f"GET {AUCTION}/case", "POST /v1/studies"),
        "GET /v1/enrollments/totals",
    ],
    ("operator",): [
        *("POST /v1/participants", "POST /v1/auctions", f"PUT {AUCTION}/parameters", f"PUT {AUCTION}/resources"),
        *(f"POST {AUCTION}/{move}" for move in ("open", "close", "clear", "publish")),
        *("PUT /v1/enrollments/forecast", "POST /v1/enrollments/requests", "POST /v1/enrollments/transfers"),
    ],
}
ALLOWED = {route: roles for roles, routes in ACCESS.items() for route in routes}
MOVES = dict(zip(STATES, (f"POST {AUCTION}/{move}" for move in ("open", "close", "clear", "publish")), strict=False))
AUCTION_KINDS = [name for name in KINDS if kind_named(name).auction]
FORECAST = {"price_forecast": 130}
CONTRACT = {"zone": "J", "mw": 43.7, "revenue_share_pct": 71.93, "guaranteed_summer": 5.813}
CONTRACT_MARKS = {"43.7", "71.93", "5.813"}


@pytest.fixture(scope="module")
def house(own_house):
    own_house.call("operator", "PUT", "/v1/enrollments/forecast", json=FORECAST)
    return own_house


@pytest.fixture(scope="module")
def operations(house):
    paths = house.call(None, "GET", "/openapi.json").json()["paths"]
    return {f"{method.upper()} {path}": each for path in paths for method, each in paths[path].items()}


class Walk:
    """One auction, in which a rival, the staff and a stranger try every route."""

    def __init__(self, house, operations, kind):
        self.house, self.operations, self.sealed = house, operations, (sealed := sealed_case(kind))
        self.auction = house.set_up("sealed", sealed.case)
        self.callers = {"anyone": None, "participant": sealed.rival, "monitor": "monitor", "operator": "operator"}
        self.hashes, self.answered, self.staff_saw = set(), set(), set()
        self.scr, self.spare_scr, self.own_scr = (f"{kind}-scr-{name}" for name in ("victim", "spare", "rival"))
        self.jobs = [self._enroll(sealed.victim, self.scr, CONTRACT)]
        self._enroll(sealed.victim, self.spare_scr, CONTRACT)
        self.jobs.append(self._enroll(sealed.rival, self.own_scr, {"zone": "J", "mw": 1}))
        with Database(house.database_url, hosting).transaction("monitor:monitor") as tx:
            self.jobs.append(jobs.create(tx, kind, keep_case(tx, sealed.case)))
            jobs.cancel(tx, self.jobs[-1])

    def _enroll(self, who, name, terms):
        job = self.house.call(who, "POST", "/v1/enrollments", json=terms | {"resource": name}).json()["id"]
        return self.house.participant(who).wait(job, timeout=120).id

    def through(self, state):
        house, sealed, auction = self.house, self.sealed, self.auction.id
        if state == "open":
            house.bid(self.auction, sealed.case)
            self.hashes = {each.hash for each in house.participant(sealed.victim).submissions(auction)}
        if state == "cleared":
            self.jobs.append(house.operator.wait(house.operator.clear(auction), timeout=120).id)
            self.jobs.append(house.operator.wait(house.operator.study(sealed.case), timeout=120).id)
        assert house.operator.auction(auction).state == state
        # The move to the next state comes last.
        for role, route in sorted(
            itertools.product(self.callers, self.operations), key=lambda each: each == ("operator", MOVES.get(state))
        ):
            if role == "anyone" or "anyone" not in ALLOWED[route]:
                self._try(state, role, route)

    def _try(self, state, role, route):
        is_allowed = role in ALLOWED[route]
        for request in itertools.islice(self._requests(role, route), None if is_allowed else 1):
            answer = self._send(role, route, *request)
            where = f"{role} {answer.request.method} {answer.url} when {state}: {answer.status_code}"
            assert is_allowed or answer.status_code == (401 if role == "anyone" else 403), where
            assert answer.status_code < 500 or route == "GET /readyz", where
            text, named = readable(answer), found({self.sealed.resource, self.scr}, json.dumps(request))
            if named and role == "participant":
                # To ask after another's resource teaches no more than to ask after one that does not exist.
                self._compare_with_unknown(route, request, answer, *named)
            if route in ("GET /v1/auctions", f"GET {AUCTION}"):
                # Parameters are public, and the operator may name affiliates in them.
                named |= {name for group in self.sealed.case.get("affiliates", ()) for name in group}
            assert not found(self._hidden(state, role) - named, text), where
            self.answered |= {route} if answer.is_success else set()
            if route == f"GET {AUCTION}/case":
                self.staff_saw |= found(self.sealed.bid, text)

    def _hidden(self, state, role):
        sealed = self.sealed
        tokens = {self.house.token_of(who) for who in (sealed.victim, sealed.rival, "monitor", "operator")}
        if role in ("monitor", "operator"):
            return tokens | self.hashes | (sealed.bid if state in ("draft", "open") else set())
        names = sealed.hidden_from(self.callers[role]) | {self.scr}
        return tokens | self.hashes | names | CONTRACT_MARKS

    def _compare_with_unknown(self, route, request, answer, name):
        unknown = f"{name[:-1]}y"
        other = self._send("participant", route, *json.loads(json.dumps(request).replace(name, unknown)))
        told = [(each.status_code, re.sub(r'"received_at":"[^"]*"', "", readable(each))) for each in (answer, other)]
        bodies = [(status, text.partition("\n")[2].replace(unknown, name)) for status, text in told]
        assert bodies[0] == bodies[1], route

    def _send(self, role, route, variables, query, body):
        method, path = route.split()
        return self.house.call(self.callers[role], method, path.format(**variables), params=query, json=body)

    def _requests(self, role, route):
        """Each choice of the path's variables, of the query and of the body."""
        sealed, caller = self.sealed, self.callers[role]
        sent = [row["resource"] for table in BOOKS if f"/{table}" in route for row in sealed.book(table, sealed.rival)]
        own = [*sent, *(name for name, owner in sealed.owners.items() if owner == sealed.rival)][0]
        choices = {
            "auction_id": lambda: [self.auction.id],
            "resource": lambda: [sealed.resource, own],
            "job_id": lambda: self.jobs,
            "token_id": lambda: [self.house.participant(sealed.victim).issue_token().token_id],
            "file": lambda: ["start.js"],
        }
        names = re.findall(r"{(\w+)}", route)
        taken = {each["name"] for each in self.operations[route]["parameters"] if each["in"] == "query"}
        queries = [{"dry_run": True} if "dry_run" in taken and caller == sealed.rival else {}]
        queries += [{"format": name} for name in ("csv", "xlsx") if "format" in taken]
        queries += [{"run": self.jobs[-2]}] * ("run" in taken) + [{"resource": self.scr}] * ("resource" in taken)
        for values, query, body in itertools.product(
            itertools.product(*(choices[name]() for name in names)), queries, self._bodies(role, route, own)
        ):
            variables = dict(zip(names, values, strict=True))
            if "resource" in variables and body:
                body = [{key: value for key, value in row.items() if key != "resource"} for row in body[:1]]
            yield variables, query, body

    def _bodies(self, role, route, own):
        sealed, table = self.sealed, route.removesuffix("/{resource}").rpartition("/")[2]
        parameters, resources, _ = hosting.split_case(sealed.case)
        if route.startswith("PUT") and table in BOOKS:
            rows = sealed.book(table, sealed.rival)[:1] or [{"resource": own}]
            return [rows] if route.endswith("}") else [rows, [rows[0] | {"resource": sealed.resource}]]
        known = {
            "POST /v1/participants": [{"name": str(uuid.uuid4())}],
            "POST /v1/tokens": [{}, {"role": "participant", "name": "x"}, {"role": "monitor"}],
            "POST /v1/auctions": [{"name": "another", "parameters": parameters}],
            f"PUT {AUCTION}/parameters": [parameters],
            f"PUT {AUCTION}/resources": [resources],
            "POST /v1/studies": [SMALL_EXAMPLES["impact-factor"]],
            "PUT /v1/enrollments/forecast": [FORECAST],
            "POST /v1/enrollments": [{"resource": "New", "zone": "J"}],
            "POST /v1/enrollments/requests": [
                {"resource": self.own_scr, "requested": "x", "due_at": "2099-01-01T00:00Z"}
            ],
            "POST /v1/enrollments/transfers": [{"resource": self.spare_scr, "participant": "Heir"}],
        }
        assert route in known or "requestBody" not in self.operations[route] or route == MOVES["closed"], route
        return known.get(route, [None])


@pytest.fixture(scope="module")
def walks(house, operations):
    house.token_of("Heir")
    done = {}

    def walk(kind):
        if kind not in done:
            each = Walk(house, operations, kind)
            for state in STATES:
                each.through(state)
            done[kind] = each
        return done[kind]

    return walk


def test_every_route_is_classified(operations):
    assert {route: set(each["x-roles"]) for route, each in operations.items()} == {
        route: set() if "anyone" in roles else set(roles) for route, roles in ALLOWED.items()
    }


@pytest.mark.parametrize("kind", AUCTION_KINDS)
def test_no_route_gives_away_a_bid(walks, kind):
    # The search can see: after the close it finds the bid in what the staff get.
    assert walks(kind).staff_saw == {mark for mark in walks(kind).sealed.bid if "," not in mark}


def test_the_walks_got_a_real_answer_from_every_route(walks, operations):
    assert set().union(*(walks(kind).answered for kind in AUCTION_KINDS)) >= operations.keys() - {"GET /readyz"}


@pytest.mark.parametrize("kind", AUCTION_KINDS)
def test_no_participants_statement_or_events_name_another(house, walks, kind):
    sealed, auction = walks(kind).sealed, walks(kind).auction.id
    for name in set(sealed.owners.values()):
        texts = [
            readable(house.call(name, "GET", f"/v1/auctions/{auction}/results", params={"format": form}))
            for form in ("json", "xlsx")
        ]
        assert all(found(sealed.owners, text) for text in texts)
        events = raw_request(house, name, "GET /v1/events", ["Accept: text/event-stream"])
        with events, events.makefile() as stream:
            last = f'"job_id":{walks(kind).jobs[-2]},'
            texts.append("".join(itertools.takewhile(lambda line, last=last: last not in line, stream)))
        assert "submission.received" in texts[-1]
        assert not found(sealed.hidden_from(name), "\n".join(texts)), name


def test_an_enrollment_shows_neither_its_holder_to_a_rival_nor_its_contract_to_an_heir(house, walks):
    walk = walks("nyiso-spot")
    taken = house.call(walk.sealed.rival, "POST", "/v1/enrollments", json={"resource": walk.scr, "zone": "J"})
    assert (taken.status_code, found({walk.sealed.victim, *CONTRACT_MARKS}, taken.text)) == (422, set())
    inherited = house.call("Heir", "GET", "/v1/enrollments", params={"resource": walk.spare_scr})
    assert found({walk.sealed.victim, *CONTRACT_MARKS}, inherited.text) == {"43.7"}
    assert house.call("Heir", "GET", f"/v1/jobs/{inherited.json()[0]['job_id']}/result").status_code == 404


def test_the_record_of_every_kind_passes_the_audit(house, walks, monkeypatch):
    def report():
        with Database(house.database_url, hosting).snapshot() as tx:
            return audit(tx)

    auctions = {kind: walks(kind).auction.id for kind in AUCTION_KINDS}
    assert ((honest := report()).findings, honest.notes, honest.checked["published runs"]) == ([], [], len(auctions))
    # On a slower machine, the replay of a search may run out of time. That proves nothing against the record.
    run = engine.run
    monkeypatch.setattr(engine, "run", lambda case: run(case).model_copy(update={"hit_time_limit": True}))
    assert (slow := report()).findings == []
    assert [note.partition(",")[0] for note in slow.notes] == [f"auction {auctions['energy']}"]


def test_logs_are_json_with_ids_and_hold_no_token_or_bid(own_stack, house, walks):
    sealed = [walks(kind).sealed for kind in AUCTION_KINDS]
    token, first = house.token_of(sealed[0].victim), sealed[0]
    garbled = [f"Authorization Bearer {token}"], [f"{first.resource},{','.join(first.bid)}"]
    assert [status_of(raw_request(house, first.victim, "GET /v1/me", each)) for each in garbled] == [400, 400]
    request_id = house.call(first.victim, "GET", f"/v1/jobs/{walks('pjm-bra').jobs[0]}").headers["X-Request-Id"]
    logs = {path.stem: path.read_text() for path in (own_stack.data / "logs").iterdir()}
    marks = {*house.tokens.values(), own_stack.operator_token, *CONTRACT_MARKS}
    marks |= {mark for each in sealed for mark in (*each.bid, *each.owners)}
    assert {name: leaked for name, text in logs.items() if (leaked := found(marks, text))} == {}
    lines = {name: list(map(json.loads, logs[name].splitlines())) for name in own_stack.roles}
    (line,) = (each for each in lines["api"] if each.get("request_id") == request_id)
    assert (line["route"], line["status"]) == ("/v1/jobs/<id:job_id>", 200)
    assert [each["step"] for each in lines["worker"] if each.get("job_id") == line["job_id"]] == [
        "floor-check",
        "verify",
    ]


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
