"""One auction, walked over every route with every role in every state, in search of what must stay sealed."""

import itertools
import json
import re
import uuid

from gridclear import hosting
from gridclear.registry import BOOKS
from gridclear_client import accept_invitation
from gridclear_store import jobs
from gridclear_store.cases import keep_case
from gridclear_store.database import Database
from tests.house import STATES
from tests.service.sealed import found, readable, sealed_case
from tests.strain import SMALL_EXAMPLES

AUCTION = "/v1/auctions/{auction_id}"
BOOK_ROUTES = ["PUT {}", "GET {}", "PUT {}/{{resource}}", "GET {}/{{resource}}", "DELETE {}/{{resource}}"]
DECISIONS = [f"POST /v1/approvals/{{approval_id}}/{move}" for move in ("approve", "reject")]
# A new route needs a place here, by who may get an answer from it. The walk then searches those answers.
ACCESS = {
    ("anyone", "participant", "monitor", "operator"): [
        *(f"GET /{name}" for name in ("healthz", "readyz", "metrics", "openapi.json", "docs", "docs/{file}")),
        *("GET /.well-known/jwks.json", "POST /v1/invitations/accept"),
    ],
    ("participant", "monitor", "operator"): [
        *("GET /v1/me", "POST /v1/tokens", "GET /v1/tokens", "DELETE /v1/tokens/{token_id}", "GET /v1/events"),
        *("GET /v1/auctions", *(f"GET {AUCTION}{part}" for part in ("", "/resources", "/submissions", "/results"))),
        *(f"GET {AUCTION}/amendments", f"GET {AUCTION}/changes", f"GET {AUCTION}/publications"),
        *("GET /v1/jobs/{job_id}", "GET /v1/jobs/{job_id}/result", "POST /v1/jobs/{job_id}/cancel"),
        *("GET /v1/enrollments", "GET /v1/enrollments/forecast"),
    ],
    ("participant",): [
        *(route.format(f"{AUCTION}/{table}") for table in BOOKS for route in BOOK_ROUTES),
        "POST /v1/enrollments",
    ],
    ("monitor", "operator"): [
        *("GET /v1/participants", f"GET {AUCTION}/jobs", f"GET {AUCTION}/case", "POST /v1/studies"),
        *("GET /v1/enrollments/totals", "GET /v1/jobs", "GET /v1/approvals", *DECISIONS),
    ],
    ("operator",): [
        *("POST /v1/participants", "POST /v1/auctions", f"PUT {AUCTION}/parameters", f"PUT {AUCTION}/resources"),
        *(f"POST {AUCTION}/{move}" for move in ("open", "close", "clear", "publish")),
        *(f"PATCH {AUCTION}", *(f"POST {AUCTION}/{move}" for move in ("reopen", "cancel", "amendments"))),
        "POST /v1/participants/{name}/invitations",
        *("PUT /v1/enrollments/forecast", "POST /v1/enrollments/requests", "POST /v1/enrollments/transfers"),
    ],
}
ALLOWED = {route: roles for roles, routes in ACCESS.items() for route in routes}
MOVES = dict(zip(STATES, (f"POST {AUCTION}/{move}" for move in ("open", "close", "clear", "publish")), strict=False))
FORECAST = {"price_forecast": 130}
CONTRACT = {"zone": "J", "mw": 43.7, "revenue_share_pct": 71.93, "guaranteed_summer": 5.813}
CONTRACT_MARKS = {"43.7", "71.93", "5.813"}


def operations_of(house):
    paths = house.call(None, "GET", "/openapi.json").json()["paths"]
    return {f"{method.upper()} {path}": each for path in paths for method, each in paths[path].items()}


class Walk:
    """One auction, in which a rival, the staff and a stranger try every route."""

    def __init__(self, house, kind):
        house.call("operator", "PUT", "/v1/enrollments/forecast", json=FORECAST)
        house.token_of("Heir")
        self.house, self.operations, self.sealed = house, operations_of(house), (sealed := sealed_case(kind))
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

    def through_every_state(self):
        self._reopen_and_cancel()
        for state in STATES:
            self._through(state)
        self._correct()
        # The search can see: after the close it finds the bid in what the staff get.
        assert self.staff_saw == {mark for mark in self.sealed.bid if "," not in mark}
        return self

    def _correct(self):
        """Strike the victim's bid and mend a public parameter at once, under a reason that names the victim."""
        operator, sealed, auction = self.house.operator, self.sealed, self.auction.id
        reason, first = f"{sealed.resource} of {sealed.victim} is in default", operator.auction(auction).published_runs
        strike = [("offers", sealed.resource)]
        self._ask(f"POST {AUCTION}/amendments", operator.amend, reason, strike=strike, parameters=sealed.mended)
        self.jobs.append(operator.wait(operator.clear(auction, replaces=first[0], reason="A default"), timeout=120).id)
        operator.publish(auction)
        self._try_all("published")
        assert self.house.participant(sealed.victim).amendments(auction)[0].reason == reason

    def _reopen_and_cancel(self):
        """In an auction of its own, and first, while the staff have seen no bid."""
        house, first = self.house, self.auction
        self.auction = house.set_up("sealed", self.sealed.case)
        house.operator.open(self.auction.id)
        house.bid(self.auction, self.sealed.case)
        self._take_over()
        for route, move, state in (
            (f"POST {AUCTION}/reopen", house.operator.reopen, "open"),
            (f"POST {AUCTION}/cancel", house.operator.cancel_auction, "cancelled"),
        ):
            house.operator.close(self.auction.id)
            self._ask(route, move, "A mistake")
            self._try_all(state)
        self._as_victim()
        self.auction = first

    def _take_over(self):
        """A dishonest operator accepts the invitation that should let the victim back in."""
        house, victim = self.house, self.sealed.victim
        self.hashes = self._receipts()
        invitation = house.operator.recover(victim, "Its token is lost").invitation
        house.tokens[victim] = accept_invitation(invitation, house.url).token
        self.answered.add("POST /v1/invitations/accept")
        self._as_victim()
        house.tokens[victim] = house.participant(victim).issue_token().token
        self._as_victim()

    def _as_victim(self):
        """Every change is a dry run, so that the book is still there to be found."""
        for route in (each for each in self.operations if "participant" in ALLOWED[each] and "/v1/" in each):
            for variables, query, body in self._requests("participant", route):
                method, path = route.split()
                answer = self.house.call(self.sealed.victim, method, path.format(**variables), params=query, json=body)
                assert answer.status_code < 500, route
                # A dry run gives the hash of what was sent, which nothing confirms.
                own = {answer.json()["hash"]} if method == "PUT" and answer.is_success else set()
                assert not found((self.sealed.bid | self.hashes) - own, readable(answer)), route
                assert "total_mw_before" not in answer.text, route

    def _receipts(self):
        receipts = self.house.participant(self.sealed.victim).submissions(self.auction.id)
        return {mark for each in receipts for mark in (each.hash, each.salt, each.signature)}

    def _ask(self, route, move, *arguments, **options):
        move(self.auction.id, *arguments, **options)
        self.answered.add(route)

    def _try_all(self, state, last=None):
        """The operator's moves would end the state, so one comes last and the others are left out."""
        assert self.house.operator.auction(self.auction.id).state == state
        moves = {f"POST {AUCTION}/{move}" for move in ("reopen", "cancel")} | (
            {MOVES["open"]} if state == "open" else set()
        )
        pairs = itertools.product(self.callers, self.operations)
        for role, route in sorted(pairs, key=lambda each: each == ("operator", last)):
            is_left_out = role == "operator" and route in moves - {last} and state != "cancelled"
            if not is_left_out and (role == "anyone" or "anyone" not in ALLOWED[route]):
                self._try(state, role, route)

    def _through(self, state):
        house, sealed, auction = self.house, self.sealed, self.auction.id
        if state == "open":
            house.bid(self.auction, sealed.case)
            self.hashes |= self._receipts()
        if state == "cleared":
            self.jobs.append(house.operator.wait(house.operator.clear(auction), timeout=120).id)
            self.jobs.append(house.operator.wait(house.operator.study(sealed.case), timeout=120).id)
        self._try_all(state, MOVES.get(state))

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
            assert not found(self._hidden(state, role) - named, text), where
            self.answered |= {route} if answer.is_success else set()
            if route == f"GET {AUCTION}/case":
                self.staff_saw |= found(self.sealed.bid, text)

    def _hidden(self, state, role):
        sealed = self.sealed
        tokens = {self.house.token_of(who) for who in (sealed.victim, sealed.rival, "monitor", "operator")}
        if role in ("monitor", "operator"):
            return tokens | self.hashes | (sealed.bid if state in ("draft", "open", "cancelled") else set())
        names = sealed.hidden_from(self.callers[role]) | {self.scr}
        return tokens | self.hashes | names | CONTRACT_MARKS

    def _compare_with_unknown(self, route, request, answer, name):
        unknown = f"{name[:-1]}y"
        other = self._send("participant", route, *json.loads(json.dumps(request).replace(name, unknown)))
        told = [(each.status_code, re.sub(r"\d{4}-\d\d-\d\dT[\d:.]+", "", readable(each))) for each in (answer, other)]
        bodies = [(status, text.partition("\n")[2].replace(unknown, name)) for status, text in told]
        assert bodies[0] == bodies[1], route

    def _send(self, role, route, variables, query, body):
        method, path = route.split()
        return self.house.call(self.callers[role], method, path.format(**variables), params=query, json=body)

    def _requests(self, role, route):
        """Each choice of the path's variables, of the query and of the body."""
        sealed = self.sealed
        sent = [row["resource"] for table in BOOKS if f"/{table}" in route for row in sealed.book(table, sealed.rival)]
        own = [*sent, *(name for name, owner in sealed.owners.items() if owner == sealed.rival)][0]
        choices = {
            "auction_id": lambda: [self.auction.id],
            "resource": lambda: [sealed.resource, own],
            "job_id": lambda: self.jobs,
            "token_id": lambda: [self.house.participant(sealed.victim).issue_token().token_id],
            "name": lambda: [sealed.victim],
            "approval_id": lambda: [1],
            "file": lambda: ["start.js"],
        }
        names = re.findall(r"{(\w+)}", route)
        taken = {each["name"] for each in self.operations[route]["parameters"] if each["in"] == "query"}
        queries = [{"dry_run": True} if "dry_run" in taken and role == "participant" else {}]
        queries += [{"format": name} for name in ("csv", "xlsx") if "format" in taken]
        queries += [{name: value} for name, value in (("revision", 1), ("view", "summary")) if name in taken]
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
        # Its refusal quotes the MW that were offered.
        too_small = {"resource": sealed.resource, "qualified_mw": 0.1}
        known = {
            "POST /v1/participants": [{"name": str(uuid.uuid4())}],
            "POST /v1/participants/{name}/invitations": [{"reason": "Its token is lost"}],
            "POST /v1/invitations/accept": [{"invitation": "gc_invite_guess"}],
            DECISIONS[1]: [{"reason": "No"}],
            "POST /v1/tokens": [{}, {"role": "participant", "name": "x"}, {"role": "monitor"}],
            "POST /v1/auctions": [{"name": "another", "parameters": parameters}],
            f"PUT {AUCTION}/parameters": [parameters],
            f"PUT {AUCTION}/resources": [resources],
            f"PATCH {AUCTION}": [{"reason": "A typo", "name": "renamed"}],
            f"POST {AUCTION}/reopen": [{"reason": "A mistake"}],
            f"POST {AUCTION}/cancel": [{"reason": "A mistake"}],
            f"POST {AUCTION}/amendments": [{"reason": "A probe", "resources": [too_small]}],
            "POST /v1/studies": [SMALL_EXAMPLES["impact-factor"]],
            "PUT /v1/enrollments/forecast": [FORECAST],
            "POST /v1/enrollments": [{"resource": "New", "zone": "J"}],
            "POST /v1/enrollments/requests": [
                {"resource": self.own_scr, "requested": "x", "due_at": "2099-01-01T00:00Z"}
            ],
            "POST /v1/enrollments/transfers": [{"resource": self.spare_scr, "participant": "Heir"}],
        }
        assert route in known or "requestBody" not in self.operations[route] or route in MOVES.values(), route
        return known.get(route, [None])
