"""Markdown, and the other tables that are drawn with bars and rules."""

import html
import re
from collections.abc import Iterator

from ...sheet import Record
from .base import reader

_BAR = re.compile(r"(?<!\\)[|│┃║]")
_RULE = re.compile(r"(?=.*(--|:-|-:|==|__|[─━═]{2}|\| ?- ?\|))[-=_+|:\s─-╿]+")
_EMPHASIS = re.compile(r"(\*\*|__|\*|_|`)(?![*_])(.*?[^*\\])\1(\**)")


def looks(start: str) -> bool:
    """Say whether a line with bars in it stands next to a rule."""
    lines = [line[:2000] for line in start.splitlines()[:200] if line.strip()]
    rules = [bool(_RULE.fullmatch(line)) for line in lines]
    return any(
        rules[k]
        and not rules[k - 1]
        and _BAR.search(lines[k - 1])
        and re.search(r"[^-=_\s]", lines[k])
        for k in range(1, len(lines))
    )


@reader("a Markdown or ruled table")
def read(lines: list[str]) -> Iterator[Record]:
    """Read the table, and take the other lines for titles and notes."""
    for number, line in enumerate(map(str.strip, lines), 1):
        if _RULE.fullmatch(line) or line.startswith("```"):
            continue
        cells = _BAR.split(line)
        # The bars at the two ends are optional.
        if len(cells) > 1:
            cells = cells[not cells[0] : len(cells) - (not cells[-1])]
        yield number, list(map(_plain, cells))


def _plain(cell: str) -> str:
    cell = re.sub(r"</?(sup|b|i|em|strong)>", "", cell).strip()
    if match := _EMPHASIS.fullmatch(cell):
        cell = match[2] + match[3]
    cell = re.sub(r"<br ?/?>", "\n", cell)
    return html.unescape(re.sub(r"\\([|*_\[\]<>-])", r"\1", cell)).strip()
