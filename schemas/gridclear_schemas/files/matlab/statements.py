"""A file's statements, without comments and with continued lines joined."""

import re
from collections.abc import Iterator

from gridclear_schemas.errors import InputError, Problem

Statement = list[tuple[int, str]]
"""Its text on each line. Only brackets take it over more than one."""

STRING = r"""(?<![\w)\]}.'])'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
"""A quote that follows a value is a transposition."""
_STRING_OR_END = re.compile(rf"{STRING}|(?P<end>[%#]|\.\.\.)")
_STRING_OR_MARK = re.compile(rf"{STRING}|(?P<mark>[\[\](){{}};,])")
_BRACKET = re.compile(r"[\[\](){}]")


def statements(text: str) -> Iterator[Statement]:
    held: Statement = []
    depth = 0
    for number, line in _lines(text):
        start = 0
        for found in _STRING_OR_MARK.finditer(line) if not depth or _BRACKET.search(line) else ():
            mark = found["mark"] or " "
            depth += (mark in "[({") - (mark in "])}")
            if depth < 0:
                raise InputError(Problem(f"has a {mark} that closes nothing", row=number))
            if mark in ";," and not depth:
                yield from _finished([*held, (number, line[start : found.start()])])
                held, start = [], found.end()
        held.append((number, line[start:]))
        if not depth:
            yield from _finished(held)
            held = []
    if held:
        raise InputError(Problem("opens a bracket that is never closed; is it cut short?", row=held[0][0]))


def _finished(pieces: Statement) -> Iterator[Statement]:
    if kept := [(number, text.strip()) for number, text in pieces if text.strip()]:
        yield kept


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line of code, under the number of the line on which it begins."""
    continued: list[str] = []
    first = comment_depth = 0
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text + "\n"), 1):
        comment_depth += line.strip() in ("%{", "#{")
        if comment_depth:
            comment_depth -= line.strip() in ("%}", "#}")
            continue
        may_end = "%" in line or "#" in line or "..." in line
        end = next((each for each in _STRING_OR_END.finditer(line) if each["end"]), None) if may_end else None
        first = first if continued else number
        continued.append(line[: end.start()] if end else line)
        if not end or end[0] != "...":
            yield first, " ".join(continued)
            continued = []
