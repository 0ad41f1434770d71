"""The commands of the pages on the service, each by the role that the page names."""

import json
import re

from gridclear.examples import isone
from gridclear_client import Client
from gridclear_stack.stack import running_stack
from tests.house import PARAMETERS, RESOURCES
from tests.manual.pages import Walk, shell


def test_access_and_then_audit_and_operation(tmp_path):
    data = tmp_path / "data"
    with running_stack(data, settings={"GRIDCLEAR_SEPARATE_DUTIES": "1"}) as stack:
        page = Walk("docs/access.md", tmp_path, GRIDCLEAR_URL=stack.url, GRIDCLEAR_TOKEN=stack.operator_token)
        operator = Client(stack.url, stack.operator_token)
        monitor = {
            "GRIDCLEAR_TOKEN": secret_in("".join(shell("gridclear token --role monitor", tmp_path, **stack.env)))
        }
        invitation = secret_in(page.run("invite"))
        ash = {"GRIDCLEAR_TOKEN": secret_in(page.run("accept", {"gc_invite_...": invitation}))}
        next_century = {"2027-06-01T00:00:00-04:00": "2127-06-01T00:00:00-04:00"}
        reader = Client(stack.url, secret_in(page.run("tokens issue", next_century, **ash))).me()
        assert "Bo" in page.run("tokens list", **ash)
        page.run("tokens revoke", {"17": reader.token_id}, **ash)

        auction = {"7": operator.create_auction("test", PARAMETERS).id}
        operator.set_resources(auction["7"], [RESOURCES[0] | {"participant": "Ash Energy"}])
        operator.open(auction["7"])
        (tmp_path / "offers.csv").write_text("resource,mw,price\nAsh 1,120,0\n")
        page.run("submit", auction, **ash)
        operator.close(auction["7"])
        operator.wait(operator.clear(auction["7"]), timeout=60)
        approval = re.search(r"waits .* as approval (\d+)", page.run("auction publish", auction))[1]
        assert "publication" in page.run("approvals list", **monitor)
        page.run("approvals approve", {"3": approval}, **monitor)
        assert "was in the case" in page.run("prove", **ash)
        assert page.left == []

        (tmp_path / "receipt.json").rename(tmp_path / "bid.json")
        head = {"HASH": json.loads(shell("gridclear audit --json", tmp_path, **stack.env)[0])["head"]}
        page = Walk("docs/audit.md", tmp_path, **stack.env)
        while page.left:
            page.run("audit", head | {"DIR": data})

        page = Walk("docs/operation.md", tmp_path)
        page.run("rotate-key  ", **stack.env)
    page.run("rotate-key", {"DIR": data})
    # Another version may have to be installed; tests/deploy moves between them.
    page.left = [re.sub(r"^GRIDCLEAR_POSTGRES_VERSION=\d+ ", "", line) for line in page.left]
    for new in ("moved", "restored"):
        for command in ("backup", "restore", "audit"):
            page.run(command, head | {"OLD": data, "DIR": data, "NEW": new})
    assert page.left == []


def secret_in(text):
    return re.search(r"gc_[\w-]+", text)[0]


def test_corrections(house, tmp_path):
    auction = house.auction("closed", isone.fca() | {"market": "the manual's"})
    page = Walk("docs/corrections.md", tmp_path, GRIDCLEAR_URL=house.url, GRIDCLEAR_TOKEN=house.token_of("operator"))
    page.run("amend", {"7": auction})
    assert (house.operator.amendments(auction)[0].resources, page.left) == (
        [{"resource": "Old oil", "rejected": True}],
        [],
    )
