"""Write the test data in 0.1.0/. Run it with the Python of an installation of 0.1.0, and never with a later one.

    /path/to/0.1.0/.venv/bin/python tests/released/make.py

It reads the cases in 0.1.0/cases, and adds some of the release's own examples to them. All bids are synthetic, and the
tokens open nothing but this database.
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

from gridclear_cli.embedded.servers import postgres_programs
from gridclear_cli.embedded.stack import running_stack
from gridclear_cli.examples import EXAMPLES, nyiso, write_example
from gridclear_cli.playing import Players
from surface import public_names, surface

import gridclear
from gridclear import hosting

HERE = Path(__file__).parent / "0.1.0"
SMALL_EXAMPLES = ["election", "market-power", "impact-factor", "offer-cap", "performance", "isone-fca", "apr-history"]
SMALL_EXAMPLES += ["scr-floor", "nyiso-spot", "energy", "security", "shortage", "ordc"]
AUCTIONS = {
    "published": [
        *("election", "market-power", "isone-fca", "nyiso-spot", "energy", "shortage"),
        *("fca-rejection-never-reached", "fca-refuse-history-out-of-order", "spot-penalty-on-all-ucap-sold"),
        *("spot-refuse-idle-mw-as-cover", "equal-units-share", "price-range-with-bids-only"),
    ],
    "cleared": ["election", "fca-refuse-history-from-the-future"],
    "closed": ["fca-apr-3-starts-at-the-rejected-bid"],
    "open": [
        "election",
        "isone-fca",
        "nyiso-spot",
        "energy",
        "spot-refuse-idle-mw-as-cover",
        "fca-refuse-history-out-of-order",
    ],
    "draft": ["election"],
}
LATER = {"isone-fca": {"commitment_period": "2030/2031"}, "nyiso-spot": {"month": "2016-08"}}
"""The open auctions that follow a published one on its ledger."""


def write(name, document):
    (HERE / name).parent.mkdir(exist_ok=True)
    (HERE / name).write_text(json.dumps(document, separators=(",", ":")) + "\n")


def write_cases_and_results():
    cases = {name: EXAMPLES[name]() for name in SMALL_EXAMPLES}
    axis = {"field": "offers.mw", "where": {"resource": "A"}, "how": "add", "values": [0, 100]}
    cases["sweep"] = {"kind": "sweep", "case": cases["election"], "vary": [axis]}
    cases["pjm-compare"] = cases["election"] | {"kind": "pjm-compare"}
    for name, case in cases.items():
        write(f"cases/{name}.json", gridclear.parse(case).to_dict())
    for file in sorted((HERE / "cases").glob("*.json")):
        write(f"results/{file.name}", gridclear.run(gridclear.load(file)).to_dict())
    if not (HERE / "with-tables").exists():
        write_example("election", HERE / "with-tables")


def as_auction(name):
    """The case, with the facts of its resources apart from the bids, and an owner for each."""
    case = json.loads((HERE / "cases" / f"{name}.json").read_text())
    parameters, resources, tables = hosting.split_case(case)
    books = hosting.auction_rules(case["kind"]).books
    sent = {t: [{k: v for k, v in row.items() if k in books[t].model_fields} for row in case[t]] for t in tables}
    return parameters | sent | {"resources": [{"participant": row["resource"]} | row for row in resources]}


def play(players, name, state, receipts):
    case, operator = as_auction(name), players.operator
    if name.startswith("fca-"):
        case["market"] = f"{name}, {state}"
    if name.startswith("spot-"):
        case["month"] = "2016-09" if state == "open" else f"2015-{len(operator.auctions()):02}"
    if state == "open":
        case |= LATER.get(name, {})
    auction = players.set_up(f"{name}, {state}", case)
    if state == "draft":
        return
    operator.open(auction.id)
    players.bid(auction, case)
    if rows := case.get(table := auction.tables[0]) or case.get(table := auction.tables[1]):
        owner = next(row["participant"] for row in case["resources"] if row["resource"] == rows[0]["resource"])
        with players.participant(owner) as client:
            receipt = client.submit(auction.id, client.book(auction.id, table), table=table)
        receipts.append(receipt.model_dump(mode="json"))
    if state != "open":
        operator.close(auction.id)
    if state in ("cleared", "published"):
        operator.wait(operator.clear(auction.id), timeout=600)
    if state == "published":
        operator.publish(auction.id)


def fill(players):
    operator, receipts = players.operator, []
    for state, names in AUCTIONS.items():
        for name in names:
            play(players, name, state, receipts)
    (first,) = operator.auction(1).published_runs
    operator.wait(operator.clear(1, replaces=first, reason="A rehearsal of a correction"), timeout=600)
    operator.publish(1)
    operator.post_forecast({"monthly_forecast": nyiso.forecast(operator.auction(1).now.date().isoformat())})
    with players.participant("Depot Demand") as aggregator:
        aggregator.wait(aggregator.enroll(enrolled := nyiso.scr_floor()["enrollments"]), timeout=600)
    players.participant("Harbor Demand")
    operator.transfer(enrolled[0]["resource"], "Harbor Demand")
    study = operator.wait(operator.study(gridclear.load(HERE / "cases" / "sweep.json")), timeout=600)
    operator.revoke_token(operator.issue_token("monitor").token_id)
    return {"receipts": receipts, "study": study.id, "head": list(operator.events())[-1].hash}


def write_database():
    with tempfile.TemporaryDirectory() as folder, running_stack(Path(folder)) as stack:
        players = Players(stack.url, stack.operator_token)
        write("kept.json", fill(players) | {"tokens": {"operator": stack.operator_token, **players.tokens}})
        options = ["--no-owner", "--no-privileges", "--rows-per-insert=1000", stack.env["GRIDCLEAR_DATABASE_URL"]]
        dump = subprocess.check_output([postgres_programs() / "pg_dump", *options], text=True)
    # Older servers know no transaction_timeout, and only psql knows the commands with a backslash.
    dump = re.sub(r"(?m)^(--|\\|SET transaction_timeout).*\n", "", dump)
    (HERE / "database.sql").write_text(re.sub(r"\n{2,}", "\n", dump).lstrip())


if __name__ == "__main__":
    things = [f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface(public_names()).items()]
    (HERE / "surface.json").write_text("{\n" + ",\n".join(things) + "\n}\n")
    write_cases_and_results()
    write_database()
