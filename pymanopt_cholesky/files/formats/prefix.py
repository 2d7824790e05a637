"""The indent or comment mark that a script or a message puts before every line."""

import os
import re
from collections.abc import Iterable
from itertools import islice

from ..cells import is_name
from ..sheet import HEAD
from ..table import MAX_ROWS

# Other marks than # and // need a space after them, or else they start a label.
_PREFIX = re.compile(r"(?:(?:[#%/>*!']*|;+|--)[ \t\xa0])*(?:#+|//)?")
_BLANK = "#%/>*!' \t\xa0\n\f\x1a"


def common_prefix(lines: Iterable[str]) -> str:
    """Return the prefix of all lines that hold more, reading on only while it lasts."""
    prefix, head = "", list[str]()
    for line in islice(lines, MAX_ROWS + 2 * HEAD):
        line = line.lstrip("\f")
        if line.strip(_BLANK) in ("", ";", "--"):
            continue
        if not head or not line.startswith(prefix):
            match = _PREFIX.match(os.path.commonprefix([prefix or line, line]))
            if not (prefix := match[0] if match else ""):
                return ""
        if len(head) < HEAD:
            head.append(line)
    if any("\t" in line.lstrip(_BLANK) for line in head):
        # Where tabs separate the cells, those in front are empty columns.
        prefix = re.sub(r"\t\s*$", "", prefix)
    return "" if not prefix or _is_data(prefix, head) else prefix


def without_prefix(line: str, prefix: str) -> str:
    """Take the prefix off a line; an empty one may have only its start."""
    is_empty = not line.startswith(prefix) and prefix.startswith(line.rstrip())
    return "\n" if is_empty else line.removeprefix(prefix)


def _is_data(prefix: str, head: list[str]) -> bool:
    """Say whether the mark is an entry, a separator or the start of each label."""
    mark, rests = prefix.lstrip(" "), [line[len(prefix) :] for line in head]
    if mark.startswith("--"):
        return not any(re.search(r"[^\W\d]|\[", rest) for rest in rests)
    if mark.startswith(";"):
        return any(";" in rest for rest in rests)
    if mark == "#":  # As in "#1" and "#cars".
        return all(re.match(r"\w[\w-]*[\s,;]", rest) for rest in rests)
    rows = [re.split(r"[,;\t] *", rest.strip()) for rest in rests]
    are_labels = (row[1:] and re.fullmatch(r'\w[^"[]*', row[0]) for row in rows)
    if not (re.fullmatch(r"[#%>*] ", mark) and all(are_labels)):
        return False
    # As in "% urban" and "> 65": seen again, before a number, or beside a square.
    return (
        any(cell.startswith(mark) for row in rows for cell in row[1:])
        or all(is_name(row[0]) and not is_name(row[1]) for row in rows)
        or all(len(row) == len(rows) + 1 and not is_name(row[1]) for row in rows)
    )
