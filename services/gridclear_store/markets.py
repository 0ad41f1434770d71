"""What the store asks of the market rules, which it does not import. `gridclear.hosting` answers."""

from collections.abc import Mapping, Sequence
from typing import Literal, Protocol

from gridclear_schemas.api import Change, NewAmendment
from gridclear_schemas.hosting import (
    Carried,
    CaseInputs,
    Document,
    LedgerEntry,
    LedgerPlace,
    LedgerReader,
    Parameters,
    Plan,
    Row,
)


class Markets(Protocol):
    def plan(self, kind: str, is_study: bool) -> Plan: ...

    def frozen_case(
        self, parameters: Parameters, carried: Carried, tables: Mapping[str, Sequence[Row]]
    ) -> Document: ...

    def stated(self, case: Document) -> Document: ...

    def amended(self, inputs: CaseInputs, change: Change) -> CaseInputs: ...

    def read_amendment(self, inputs: CaseInputs, amendment: NewAmendment) -> NewAmendment: ...

    def check_amendment(self, before: CaseInputs, after: CaseInputs) -> None: ...

    def concerning(
        self, amendment: NewAmendment, kind: str, resources: Sequence[Row], participant: str | None
    ) -> NewAmendment | None: ...

    def ledger_place(self, parameters: Parameters) -> LedgerPlace | None: ...

    def carried(self, moment: Literal["open", "close"], parameters: Parameters, read: LedgerReader) -> Carried: ...

    def carried_again(self, inputs: CaseInputs, read: LedgerReader) -> Carried: ...

    def ledger_entry(self, case: str, result: str) -> LedgerEntry | None: ...

    def rests_on(self, inputs: CaseInputs, entry: LedgerEntry, earlier: CaseInputs) -> bool: ...
