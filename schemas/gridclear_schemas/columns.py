"""Marks on a row's fields that tell the readers of files how people keep them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic.fields import FieldInfo

from gridclear_schemas.fields import Name


class Headings:
    """The trade's words for a field. Case, spacing and punctuation do not count, and the field's own name wins."""

    def __init__(self, *words: str) -> None:
        self.words = words


@dataclass(frozen=True)
class RefersTo:
    """The field holds the `name` of a row of another table, in any letter case."""

    table: str


def marks_of(field: FieldInfo) -> list[Any]:
    """All that a field's declaration mentions: its marks, and its types at every depth."""

    def parts(annotation: Any) -> Iterator[Any]:
        yield annotation
        for argument in get_args(annotation):
            yield from parts(argument)

    return [*field.metadata, *parts(field.annotation)]


PER_SEGMENT = "per segment"
"""The field comes again for each segment, where segments stand side by side in one row."""
OWNER = "owner"
"""The field names a company."""

OFFERED = Headings("Offer MW", "Offered MW", "Bid MW", "MW Offered", "Quantity", "Quantity MW", "Qty", "Volume")
ASKED = Headings("Offer Price", "Bid Price", "Offer", "Bid")

ResourceName = Annotated[
    Name,
    Headings("Resource", "Name", "Resource Name", "Resource ID", "Unit", "Unit Name", "Unit ID", "Asset", "Asset Name"),
    Headings("Asset ID", "Generator", "Plant", "Plant Name"),
]
Owner = Annotated[Name, OWNER, Headings("Owner", "Company", "Seller", "Supplier", "Market Participant")]
ZoneName = Annotated[Name, RefersTo("zones"), Headings("LDA", "Locality", "Capacity Zone", "Zone Name")]
BusName = Annotated[Name, RefersTo("buses"), Headings("Node", "Pnode", "Bus Name", "Bus ID", "Bus Number")]
