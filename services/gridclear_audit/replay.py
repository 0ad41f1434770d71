"""Hold a published result against today's checker and a replay of its case.

No old rules are kept. So a result that differs is a note only where something explains it: a rule that was mended
since, in a case that the rule bears on and in the fields that it decides; or another optimum within the proven gap.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import gridclear
from gridclear import Case, InputError, Problem, VerificationError
from gridclear.progress import SolverError
from gridclear.registry import kind_named, kind_of
from gridclear_audit.mends import Mend, mends_since
from gridclear_schemas.hosting import Document
from gridclear_schemas.validation import validate

_STAMPS = {"engine_version", "rules_version", "solver_version"}
_WORDS = {"reason", "price_reason", "warnings"}
_OF_THE_PROOF = {"bound", "gap", "hit_time_limit"}


@dataclass
class Verdict:
    case: Case | None
    is_earlier: bool
    """Whether the result says that an earlier release made it."""
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_case(document: Document) -> tuple[Case | None, str]:
    """The case, if today's fields can hold it, and the places in which today's rules refuse it."""
    try:
        return gridclear.parse(document), ""
    except InputError as error:
        places = sorted({" ".join(filter(None, (each.table, each.column))) or "its rows" for each in error.problems})
    with suppress(InputError):
        return validate(_lenient(kind_of(document).case), document), ", ".join(places)
    return None, ", ".join(places)


@cache
def _lenient(model: type[Case]) -> type[Case]:
    class Lenient(model):  # type: ignore[valid-type,misc]
        def _problems(self) -> Iterator[Problem]:
            yield from ()

    return Lenient


def judge(document: Document, stored: Document, seconds: float) -> Verdict:
    """`seconds` is how long the job took, by the log."""
    made_under, today = stored.get("rules_version") or 1, kind_named(document["kind"]).rules_version
    is_earlier = made_under < today or "rules_version" not in stored
    case, refusal = read_case(document)
    verdict = Verdict(case, is_earlier)
    if refusal and not is_earlier:
        verdict.findings.append("its case is refused by the rules that it names")
    elif refusal:
        verdict.notes.append(f"today's rules refuse its case, in {refusal}.")
    if case is None:
        verdict.notes.append("it cannot be replayed, so only the log vouches for its result and its ledger entry.")
        return verdict

    try:
        replayed = gridclear.run(case).to_dict()
    except (InputError, SolverError, VerificationError) as error:
        verdict.notes.append(
            f"its replay ends in {type(error).__name__}, so only the checker and the log vouch for it."
        )
        replayed = stored
    mends = mends_since(made_under, document, replayed)
    broken = {each.partition(":")[0] for each in gridclear.check(case, stored)}
    if broken.difference(["rules_version"] * (made_under < today), *(mend.conditions for mend in mends)):
        verdict.findings.append("the checker refuses its result")
    cause = _cause(case, stored, replayed, mends, is_earlier, seconds)
    if cause is None:
        verdict.findings.append("a replay of its case gives another result")
    elif cause and not verdict.findings:
        verdict.notes.append(f"{cause}. {_size(stored, replayed)}")
    return verdict


def _cause(
    case: Case, stored: Document, replayed: Document, mends: list[Mend], is_earlier: bool, seconds: float
) -> str | None:
    """Why the two differ: empty if they do not, and None if nothing explains it."""
    names = stored.keys() - _STAMPS - _WORDS
    moved = {name for name in names if differs(stored[name], replayed.get(name))}
    moved |= {
        name for name in names - moved if isinstance(stored[name], dict) and len(stored[name]) < len(replayed[name])
    }
    is_worded_alike = _without(stored, _STAMPS | moved) == _without(replayed, _STAMPS | moved)
    if not moved and not is_earlier:
        return "" if is_worded_alike else None
    if not moved:
        is_reworded = any(differs(stored[name], replayed.get(name), ()) for name in stored.keys() - _STAMPS)
        return "an earlier release made it, with other words in its reasons or warnings" if is_reworded else ""
    is_solved, decided = "bound" in replayed, {name for mend in mends for name in mend.fields}
    if is_solved and "objective" not in decided and not _within_bounds(case, stored, replayed, seconds):
        return None
    if moved <= decided:
        changes = "; ".join(mend.change for mend in mends)
        return f"it was made under version {stored.get('rules_version') or 1} of the rules. Since then: {changes}"
    if is_solved and (
        moved - _OF_THE_PROOF or is_worded_alike or is_earlier or stored["hit_time_limit"] or replayed["hit_time_limit"]
    ):
        apart = abs(stored["objective"] - replayed["objective"])
        return f"its replay finds another optimum within the proven gap, ${apart:,.2f} apart in the objective"
    return None


def _without(document: Document, names: set[str]) -> Document:
    return {name: value for name, value in document.items() if name not in names}


def differs(stored: Any, replayed: Any, but: Collection[str] = _WORDS) -> bool:
    """Whether any figure or label that was stored has another value. What it lacks is the checker's to find."""
    if isinstance(stored, dict) and isinstance(replayed, dict):
        return any(differs(value, replayed.get(name), but) for name, value in stored.items() if name not in but)
    if isinstance(stored, list) and isinstance(replayed, list):
        return len(stored) != len(replayed) or any(differs(a, b, but) for a, b in zip(stored, replayed, strict=True))
    return bool(stored != replayed)


def _within_bounds(case: Case, stored: Document, replayed: Document, seconds: float) -> bool:
    """Each schedule must honor the other's bound. A time limit frees one from its gap, so the log must bear it out."""
    highest_bound = max(stored["bound"], replayed["bound"]) - 0.01 - 1e-7 * abs(replayed["objective"])
    is_credible = not stored["hit_time_limit"] or seconds >= dict(case)["time_limit_s"]
    return bool(is_credible and highest_bound <= min(stored["objective"], replayed["objective"]))


def _size(stored: Document, replayed: Document) -> str:
    moved = gridclear.diff(stored, replayed)
    sizes = [
        f"{what} by up to {abs(most.change or 0):,.{places}f} {most.unit}"
        for what, moves, places in (("prices", moved.prices, 3), ("quantities", moved.quantities, 1))
        if (most := max(moves, key=lambda move: abs(move.change or 0), default=None)) and most.change
    ]
    if moved.gains:
        sizes.append(f"a participant's money by up to ${max(abs(each.gain) for each in moved.gains.values()):,.2f}")
    if moved.load and moved.load.gain:
        sizes.append(f"load's payment by ${abs(moved.load.gain):,.2f}")
    return f"The replay moves {', '.join(sizes) or 'no price, MW or payment'}."
