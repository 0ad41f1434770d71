"""The sample auctions of `gridclear up --demo`, and a token for each role."""

import json
from collections import Counter
from datetime import UTC, datetime, timedelta

from gridclear.examples import energy, isone, nyiso, pjm
from gridclear_schemas.hosting import Document
from gridclear_stack.errors import StackError
from gridclear_stack.playing import Players
from gridclear_stack.stack import Stack

BIDDER = "Sample Power"
_WINDOW = timedelta(days=3)


def sample_tokens(stack: Stack) -> dict[str, str]:
    """By role. The first start of a folder plays the samples, and later ones find its tokens."""
    players, file = Players(stack.url, stack.operator_token), stack.data / "demo-tokens.json"
    if not file.exists():
        if stack.separates_duties:
            raise StackError("One operator plays the samples alone. Start once without GRIDCLEAR_SEPARATE_DUTIES.")
        if players.operator.auctions() or players.operator.participants():
            raise StackError(f"{stack.data} is in use, and samples could never be removed. Choose an empty folder.")
        _play(players)
        file.touch(mode=0o600)
        monitor = players.operator.issue_token("monitor").token
        file.write_text(json.dumps({"participant": players.tokens[BIDDER], "monitor": monitor}))
    return {"operator": stack.operator_token, **json.loads(file.read_text())}


def _play(players: Players) -> None:
    """The tutorials name the first two by their ids."""
    posting = {"impact_factor": {"past_cleared_mw": [155_000, 156_000, 157_000], "subsidized_mw": 2000}}
    worked = _with_bidder(pjm.election() | posting, "Owner of G")
    _publish(players, "PJM: the election model's worked example", worked)
    _open(players, "PJM: the worked example, open for bids", worked)
    _publish(players, "PJM 2021/2022, with synthetic offers", _with_bidder(pjm.full_size()))
    fca = _with_bidder(isone.fca(), "Newbuild Partners")
    _publish(players, "ISO New England: out-of-market entry", fca)
    _open(players, "ISO New England: the next auction", fca)
    # Months before the example's own, which can then still be published here.
    spot = _with_bidder(nyiso.spot(), "Flex Demand") | {"affiliates": [[BIDDER, "Flex Generation"]]}
    _publish(players, "NYISO spot auction, May 2015", spot | {"month": "2015-05"})
    _open(players, "NYISO spot auction, June 2015", spot | {"month": "2015-06"})
    day = _with_bidder(energy.day(), "Northern Energy")
    _publish(players, "Energy: one day under four pricing rules", day)
    _open(players, "Energy: the next day", day)
    players.operator.post_forecast({"monthly_forecast": nyiso.forecast(datetime.now(UTC).date().isoformat())})
    with players.participant(BIDDER) as aggregator:
        aggregator.wait(aggregator.enroll(nyiso.scr_floor()["enrollments"]), timeout=600)


def _with_bidder(case: Document, owner: str | None = None) -> Document:
    """One participant has a part in every sample: by default, that of the owner with the most resources."""
    owner = owner or Counter(row["participant"] for row in case["resources"]).most_common(1)[0][0]
    resources = [row | {"participant": BIDDER} if row["participant"] == owner else row for row in case["resources"]]
    return case | {"resources": resources}


def _publish(players: Players, name: str, case: Document) -> None:
    operator, auction = players.operator, players.set_up(name, case)
    operator.open(auction.id)
    players.bid(auction, case)
    operator.close(auction.id)
    operator.wait(operator.clear(auction.id), timeout=600)
    operator.publish(auction.id)


def _open(players: Players, name: str, case: Document) -> None:
    """All have bid but the sample participant."""
    auction = players.set_up(name, case, closes_at=datetime.now(UTC).replace(microsecond=0) + _WINDOW)
    players.operator.open(auction.id)
    own = {row["resource"] for row in case["resources"] if row["participant"] == BIDDER}
    others = {table: [row for row in case.get(table, ()) if row["resource"] not in own] for table in auction.tables}
    players.bid(auction, case | others)
