"""The names of the programs that pay a Special Case Resource, however people spell them."""

import re
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

_SPELLINGS = {
    "CSRP DLRP": r"RIDERS? S (AND )?(RIDER )?U",
    "CSRP": r"RIDER ?S|COMMERCIAL SYSTEM RELIEF",
    "DLRP": r"RIDER ?U|DISTRIBUTION LOAD RELIEF",
    "NYSERDA": r"(NEW YORK STATE|NYS) ENERGY RESEARCH (AND )?DEVELOPMENT AUTHORITY",
}
_KNOWN = frozenset(("CSRP", "DLRP", "NYSERDA"))
_TIER = re.compile(r"\bTIER ?(\d|I{1,3})\b")
_CON_EDISON = re.compile(r"\bCON(SOLIDATED)? ?ED(ISON)?\b")
_IDLE_WORDS = re.compile(r"\b(THE|AND|(PROGRAM|RESERVATION|PAYMENT|RATE|REBATE|NETWORK)S?)\b")
_NEAR = 0.75


class Program(NamedTuple):
    names: frozenset[str]
    """More than one for "Rider S & U"."""
    tier: str | None
    hints_at_con_edison: bool

    def is_near(self, other: "Program") -> bool:
        """Whether a careless hand could have meant the other."""
        if self.hints_at_con_edison and other.names & {"CSRP", "DLRP"} and not self.names <= _KNOWN:
            return True
        return any(_are_near(ours, theirs) for ours in self.names for theirs in other.names)


@lru_cache(maxsize=1024)
def read_program(name: str) -> Program:
    """So "ConEd DLRP (Rider U) Tier 2" is DLRP, in tier 2. A name with other words in it is a program of its own."""
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"['\u2019]S\b|\.", "", name.upper())))
    for known, spelling in _SPELLINGS.items():
        text = re.sub(rf"\b({spelling})\b", known, text)
    tier = _TIER.search(text)
    bare = _CON_EDISON.sub("", _IDLE_WORDS.sub("", _TIER.sub("", text))).split()
    names = bare if bare and _KNOWN.issuperset(bare) else [" ".join(bare) or text or name]
    hints = bool(_CON_EDISON.search(text)) or "RIDER" in text or "RELIEF" in text
    return Program(frozenset(names), tier and (tier[1] if tier[1].isdigit() else str(len(tier[1]))), hints)


def _are_near(ours: str, theirs: str) -> bool:
    short, long = sorted((ours.replace(" ", ""), theirs.replace(" ", "")), key=len)
    return short in long or any(SequenceMatcher(None, each, theirs).ratio() >= _NEAR for each in (ours, *ours.split()))
