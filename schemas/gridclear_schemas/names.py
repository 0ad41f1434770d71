"""Names that nearly agree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from gridclear_schemas.errors import shown

_MOST_WARNINGS = 20


def respelled(rows: list[Any], field: str, known: Iterable[object]) -> list[Any]:
    """The rows, with a name in `field` put into the letter case of the one known name that it can be."""
    names = [row.get(field) if isinstance(row, dict) else row for row in rows]
    texts = {each for each in known if isinstance(each, str)}
    if not (odd := {name for name in names if isinstance(name, str)} - texts):
        return rows
    folded = defaultdict(list)
    for each in texts:
        folded[_folded(each)].append(each)
    meant = {name: found[0] for name in odd if len(found := folded[_folded(name)]) == 1}

    def mended(row: Any, name: object) -> Any:
        if not isinstance(name, str) or name not in meant:
            return row
        return {**row, field: meant[name]} if isinstance(row, dict) else meant[name]

    return list(map(mended, rows, names))


def near_owners(owners: Iterable[str]) -> list[str]:
    """A warning for each set of owners whose names differ only by case, spacing or punctuation."""
    outcome = "count as separate companies, in market-power tests too; if they are one, spell them alike"
    return [f"the owners {names} {outcome}" for names in _alike(owners, r"[\W_]+")]


def near_resources(resources: Iterable[str]) -> list[str]:
    """Punctuation tells units apart: 1-1 is not 11."""
    return [
        f"{names} count as separate resources; if they are one, spell them alike" for names in _alike(resources, "")
    ]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _alike(names: Iterable[str], noise: str) -> Iterator[str]:
    distinct = list(set(names))
    keys = list(map(_folded, distinct))
    if noise:
        keys = [re.sub(noise, "", each.replace("&", "and")) for each in keys]
    groups = defaultdict(list)
    for each, name in zip(keys, distinct, strict=True) if len(set(keys)) < len(keys) else ():
        groups[each].append(name)
    alike = sorted(sorted(group) for group in groups.values() if len(group) > 1)
    for group in alike[:_MOST_WARNINGS]:
        yield " and ".join(map(shown, group[:5]))
    if len(alike) > _MOST_WARNINGS:
        yield f"in {len(alike) - _MOST_WARNINGS:,} more such sets"
