"""The largest uploads pass, and larger ones are refused in bounded memory."""

import json
import re
from pathlib import Path

from gridclear_intake.limits import MOST_BODY_BYTES
from gridclear_schemas.base import MOST_ROWS, Column, Table
from gridclear_schemas.files.writers import to_csv, to_xlsx
from tests.faults.harm import family
from tests.house import PARAMETERS

JSON, CSV = {"Content-Type": "application/json"}, {"Content-Type": "text/csv"}


def peak_bytes(stack):
    """The most memory that any API process has held."""
    statuses = (Path(f"/proc/{each.pid}/status").read_text() for each in family(stack.roles["api"]))
    return 1024 * max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses)


def test_floods_are_refused_in_bounded_memory(own_stack, own_house):
    path, room = f"/v1/auctions/{own_house.auction()}/offers", MOST_BODY_BYTES - 100
    before = peak_bytes(own_stack)
    for headers, body in (
        (JSON, b"[" + b"{}," * (room // 3) + b"{}]"),
        (CSV, b"resource,mw,price\n" + b"a\n" * (room // 2)),
        (CSV, b"resource,mw,price" + b"," * room),
        (CSV, b"resource,mw,price\n" + b"a,1,1\n" * (MOST_ROWS + 1)),
        (CSV, iter([b" " * MOST_BODY_BYTES])),
    ):
        assert own_house.call("Ash", "PUT", path, headers, content=body, timeout=300).status_code == 413
    assert peak_bytes(own_stack) - before < 6 * MOST_BODY_BYTES


def test_200_000_rows_give_one_receipt_as_json_csv_and_xlsx(own_house):
    resources = [{"resource": f"R{number}", "participant": "Ash", "zone": "RTO"} for number in range(20_000)]
    path = f"/v1/auctions/{own_house.auction(case=PARAMETERS | {'resources': resources})}/offers"
    rows = [{"resource": f"R{number // 10}", "mw": 1.5, "price": number % 10 + 0.25} for number in range(200_000)]
    table = Table("offers", [Column(name) for name in rows[0]], [list(row.values()) for row in rows])
    receipts = [
        own_house.call("Ash", "PUT", path, headers, content=body, timeout=600).json()
        for headers, body in ((JSON, json.dumps(rows)), (CSV, to_csv(table)), (CSV, to_xlsx([table])))
    ]
    assert [(each["rows"], each["hash"]) for each in receipts] == [(200_000, receipts[0]["hash"])] * 3
