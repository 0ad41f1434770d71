"""What an amendment may not do to a Forward Capacity Auction."""

from collections.abc import Iterator

from gridclear_schemas.errors import Problem
from gridclear_schemas.hosting import Document


def added_supply(before: Document, after: Document) -> Iterator[Problem]:
    """Existing MW that make no bid stay in at any price, so qualifying more of them adds supply."""
    held = {row["resource"]: row for row in before.get("resources", ())}
    for row in after.get("resources", ()):
        name, was = row["resource"], held.get(row["resource"], {})
        if row.get("status") != "existing" or row == was:
            continue
        bid = round(sum(each["mw"] for each in before["offers"] if each["resource"] == name), 1)
        stood = (was.get("qualified_mw") or 0) if was.get("status") == "existing" else 0
        if (row.get("qualified_mw") or 0) > max(bid, stood):
            fault = "would add price-taking MW that nobody bid"
            yield Problem(fault, table="resources", resource=name, column="qualified_mw")
