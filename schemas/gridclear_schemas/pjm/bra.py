"""The case of a Base Residual Auction."""

from collections.abc import Iterator
from typing import Literal

from gridclear_schemas.errors import Problem
from gridclear_schemas.pjm.bra_book import (
    BraBook,
    BraZone,
    Election,
    ImpactPosting,
    Offer,
    PastAuctions,
    Planning,
    ResourceFacts,
    ResourceType,
    Segment,
    ZoneLimits,
)
from gridclear_schemas.pjm.bra_problems import problems

__all__ = [
    "BraCase",
    "BraZone",
    "CompareCase",
    "Election",
    "ImpactPosting",
    "Offer",
    "PastAuctions",
    "Planning",
    "ResourceFacts",
    "ResourceType",
    "Segment",
    "SubsidyRule",
    "ZoneLimits",
]

SubsidyRule = Literal["none", "mopr", "election", "repricing", "pro-rata"]


class _Checked(BraBook):
    def _problems(self) -> Iterator[Problem]:
        return problems(self)


class BraCase(_Checked):
    """PJM's Base Residual Auction."""

    kind: Literal["pjm-bra"]
    subsidy_rule: SubsidyRule
    """How subsidized resources are treated."""

    @property
    def needs_reference_prices(self) -> bool:
        return self.subsidy_rule != "none"


class CompareCase(_Checked):
    """One book under all five subsidy rules."""

    kind: Literal["pjm-compare"]
    subsidy_rule: SubsidyRule = "none"
    """The rule against which gains and losses are counted."""

    def under(self, rule: SubsidyRule) -> BraCase:
        fields = {name: getattr(self, name) for name in BraCase.model_fields}
        return BraCase.model_construct(**{**fields, "kind": "pjm-bra", "subsidy_rule": rule})
