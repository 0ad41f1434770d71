"""What a market tells the engine, the intake service and the workers about itself."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from types import GenericAlias
from typing import Concatenate, Generic, Literal, cast, get_type_hints

from pydantic import TypeAdapter
from typing_extensions import TypeVar

from gridclear_schemas.base import Case, Model, Report, Result
from gridclear_schemas.errors import Problem
from gridclear_schemas.hosting import Carried, Document, LedgerEntry, LedgerReader, Parameters, Row

CaseFields = Document
"""Parameters and tables together, not yet validated: a bid that newer rules refuse must still be frozen and amended."""

C = TypeVar("C", bound=Case, default=Case)
R = TypeVar("R", bound=Result, default=Result)
C_contra = TypeVar("C_contra", bound=Case, default=Case, contravariant=True)


@dataclass(frozen=True)
class Step(Generic[C_contra]):
    """A pure function of the case and of the outputs of all earlier steps, in order.

    Workers store each output as JSON, so pydantic must be able to write and read its return type.

    A step with `parts` fans out. `run(case, *earlier_outputs, part)` is called once for each part, numbered from 0: in
    a row by the library, and in parallel by the workers. Later steps get the list of the parts' outputs, in order.
    So such a step is never the last. If a part raises, the job fails.
    """

    name: str
    run: Callable[Concatenate[C_contra, ...], object]
    parts: Callable[[C_contra], int] | None = None
    """From the case, how many independent parts the step has."""
    lost: Callable[[C_contra, int, str], object] | None = None
    """From the case, a part and the cause: the output of a part that keeps killing its worker. Else the job fails."""

    @cached_property
    def _returns(self) -> type[object]:
        return cast(type[object], get_type_hints(self.run, include_extras=True)["return"])

    @cached_property
    def codec(self) -> TypeAdapter[object]:
        return TypeAdapter(cast(type[object], GenericAlias(list, self._returns)) if self.parts else self._returns)

    @cached_property
    def part_codec(self) -> TypeAdapter[object]:
        return TypeAdapter(self._returns)


@dataclass(frozen=True)
class Ledger(Generic[C_contra, R]):
    """What one auction hands on to later ones."""

    entry: Callable[[C_contra, R], LedgerEntry]
    """From a case and its published result."""
    carry: Callable[[Parameters, LedgerReader], Carried]
    """From an auction's parameters and the ledgers, what its case takes over."""
    read_at: Literal["open", "close"]
    place: Callable[[Parameters], tuple[str, str | None]] = lambda parameters: ("", None)
    """From an auction's parameters, the name of its ledger and its period there. Periods sort as text."""
    by_resource: bool = False
    """Whether an auction takes over only what earlier ones recorded of its own resources."""
    fixed: tuple[str, ...] = ()
    """What stays as it was first carried, even when the ledger is read again."""


@dataclass(frozen=True)
class AuctionRules(Generic[C_contra, R]):
    """How a kind runs as a sealed-bid auction.

    The operator sends the case's `resources` table, whose rows have a `resource` and a `participant`.
    Intake checks a submission by validating a case that holds the parameters, the sender's rows and the
    sender's resources. So a fault in a bid must show without the bids of others.
    """

    books: Mapping[str, type[Model]]
    """The tables that participants send, with the row of each. A row has a `resource`."""
    statement: Callable[[R, str], Report]
    """From the result and a participant's name, all that this participant may see."""
    review: Callable[[C_contra, str], Iterable[str]] = lambda case, table: ()
    """From the case of one submission and the name of its table, the warnings for its receipt."""
    postings: Callable[[C_contra], Mapping[str, Report]] = lambda case: {}
    """From the parameters and resources, the figures that are posted for all before the window opens."""
    private: tuple[str, ...] = ()
    """The parameters that tell of participants, and that only staff may read."""
    ledger: Ledger[C_contra, R] | None = None
    assemble: Callable[[CaseFields, Carried], CaseFields] = lambda document, carried: document | carried
    """From the parameters with the tables sent, and what the ledger carried, the case."""
    narrow: Callable[[Parameters, list[Row]], Parameters] = lambda parameters, resources: parameters
    """From the parameters and one sender's resources, the least parameters that find the same faults in its rows."""
    added_supply: Callable[[CaseFields, CaseFields], Iterable[Problem]] = lambda before, after: ()
    """From a case before and after an amendment, each change that would put MW into the market that nobody bid."""


@dataclass(frozen=True)
class Kind(Generic[C, R]):
    case: type[C]
    result: type[R]
    steps: tuple[Step[C], ...]
    """The last step returns the result. The engine adds `verify` after it."""
    check: Callable[[C, R], Iterable[str]]
    """The independent checker: from a case and a result, each broken condition."""
    auction: AuctionRules[C, R] | None = None
    is_long: bool = False
    """Long solves have a queue of their own, so that they never hold up a capacity auction."""
    rules_version: int = 1
    """Raised once in each release that changes some case's result, or refuses a case that it took before."""
    solver: str | None = None
    """The package of the solver on which its results rest."""

    @cached_property
    def solver_version(self) -> str | None:
        return self.solver and f"{self.solver} {version(self.solver)}"
