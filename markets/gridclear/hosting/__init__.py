"""What a server asks of the rules. It knows every market through the registry alone."""

from gridclear.hosting.amendments import added_supply, amended, check_amendment, concerning, read_amendment
from gridclear.hosting.books import check_book, check_parameters, check_resources, own_name, setting
from gridclear.hosting.cases import auction_rules, frozen_case, plan, read_report, resource_row, split_case, stated
from gridclear.hosting.ledgers import carried, carried_again, ledger_entry, ledger_place, rests_on

__all__ = [
    "added_supply",
    "amended",
    "auction_rules",
    "carried",
    "carried_again",
    "check_amendment",
    "check_book",
    "check_parameters",
    "check_resources",
    "concerning",
    "frozen_case",
    "ledger_entry",
    "ledger_place",
    "own_name",
    "plan",
    "read_amendment",
    "read_report",
    "resource_row",
    "rests_on",
    "setting",
    "split_case",
    "stated",
]
