"""The indent or comment mark that a script or a message puts before every line."""

import os
import re
from collections.abc import Iterable
from itertools import islice

from ..cells import is_name
from ..sheet import HEAD
from ..table import MAX_ROWS

# A mark needs a space after it, or else it starts a label. Dashes may be entries.
_PREFIX = re.compile(r"(?:[#%/>*!']*[ \t\xa0])*")
_BLANK = "#%/>*!' \t\xa0\n\f\x1a"


def common_prefix(lines: Iterable[str]) -> str:
    """Return the prefix of all lines that hold more, reading on only while it lasts."""
    prefix, head = "", list[str]()
    for line in islice(lines, MAX_ROWS + 2 * HEAD):
        line = line.lstrip("\f")
        if not line.lstrip(_BLANK):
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
    return "" if all(_starts_label(prefix, line) for line in head) else prefix


def without_prefix(line: str, prefix: str) -> str:
    """Take the prefix off a line; an empty one may have only its start."""
    is_empty = not line.startswith(prefix) and prefix.startswith(line.rstrip())
    return "\n" if is_empty else line.removeprefix(prefix)


def _starts_label(prefix: str, line: str) -> bool:
    """Say whether the first cell is like "% urban", before a number or another such."""
    cells = re.match(r' *([#%>] )(\w[^,;\t"[]*)[,;\t] *([^,;\t\n]*)', line)
    if not cells or cells.end(1) != len(prefix) or not is_name(cells[2]):
        return False
    return not is_name(cells[3]) or cells[3].startswith(cells[1])
