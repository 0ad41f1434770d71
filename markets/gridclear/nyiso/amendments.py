"""What an amendment may not do to a spot auction."""

from collections.abc import Iterator

from gridclear_schemas.errors import Problem
from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.ptid import standing
from gridclear_schemas.nyiso.spot import SpotCase
from gridclear_schemas.validation import validate


def added_supply(before: Document, after: Document) -> Iterator[Problem]:
    """MW that were sold ahead count on the curve without an offer."""
    # The offers stay out, since an amendment may be there to strike one that the rules refuse.
    old, new = (validate(SpotCase, case | {"offers": []}) for case in (before, after))
    for name in new.facts:
        if standing(new, name).counted_ahead > (standing(old, name).counted_ahead if name in old.facts else 0):
            fault = "would put MW on the demand curve that nobody offered"
            yield Problem(fault, table="resources", resource=name, column="sold_ahead_mw")
