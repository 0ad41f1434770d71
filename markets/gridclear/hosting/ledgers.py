"""What an auction takes from earlier ones, and hands on to later ones."""

from typing import Literal

from pydantic_core import from_json

from gridclear.engine import parse
from gridclear.hosting.cases import auction_rules
from gridclear.registry import kind_of
from gridclear_schemas.hosting import Carried, CaseInputs, LedgerEntry, LedgerPlace, LedgerReader, Parameters


def ledger_place(parameters: Parameters) -> LedgerPlace | None:
    ledger = auction_rules(parameters["kind"]).ledger
    return LedgerPlace(*ledger.place(parameters)) if ledger else None


def carried(moment: Literal["open", "close"], parameters: Parameters, read: LedgerReader) -> Carried:
    """The fields that an auction takes from ledgers when its window opens, or closes."""
    ledger = auction_rules(parameters["kind"]).ledger
    return ledger.carry(parameters, read) if ledger and ledger.read_at == moment else {}


def carried_again(inputs: CaseInputs, read: LedgerReader) -> Carried:
    """What a closed auction would take from the ledgers as they are now."""
    if (ledger := auction_rules(inputs.parameters["kind"]).ledger) is None:
        return {}
    kept = {name: inputs.carried[name] for name in ledger.fixed if name in inputs.carried}
    return ledger.carry(inputs.parameters, read) | kept


def ledger_entry(case: str, result: str) -> LedgerEntry | None:
    document = from_json(case)
    kind = kind_of(document)
    if kind.auction and kind.auction.ledger:
        return kind.auction.ledger.entry(parse(document), kind.result.model_validate_json(result))
    return None


def rests_on(inputs: CaseInputs, entry: LedgerEntry, earlier: CaseInputs) -> bool:
    """Whether the run that gives `entry` would have taken something from an earlier auction of its ledger."""
    ledger = auction_rules(inputs.parameters["kind"]).ledger
    if ledger and ledger.by_resource:
        return any(row["resource"] in entry.entry["resources"] for row in earlier.tables.get("resources", ()))
    return bool(inputs.carried)
