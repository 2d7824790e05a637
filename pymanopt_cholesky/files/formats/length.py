"""Refusing a text that is too long, by counting its lines before any is converted."""

import re
from collections import deque
from contextlib import closing
from itertools import islice
from typing import IO

from ..cells import is_value
from ..sheet import HEAD
from ..table import MAX_CELLS, MAX_ROWS, check_size
from .decoding import Lines

_BETWEEN = re.compile(r"""[\s,;|"]+""")


def check_length(stream: IO[bytes], encoding: str | None) -> None:
    """Raise if the rows of numbers are too many, and leave the stream at its start."""
    size = feeds = returns = 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
    stream.seek(0)
    if max(feeds, returns) < MAX_ROWS and size < MAX_CELLS:
        return
    with closing(Lines(stream, encoding)) as source:
        lines = (line for line in source if line.strip(" \t\n,;|"))
        head, tail = list(islice(lines, HEAD)), deque[str](maxlen=HEAD)
        count = sum(map(_holds_numbers, head))
        for line in lines:
            count += 1
            tail.append(line)
            if count > MAX_ROWS + HEAD:
                break
    stream.seek(0)
    count -= sum(not _holds_numbers(line) for line in tail)
    # Decimal commas and marks in labels must not count as separators.
    mark = next((mark for mark in "\t;|" if any(mark in line for line in tail)), ",")
    check_size(count, 0)
    check_size(
        count,
        min((line.count(mark) for line in tail if '"' not in line), default=0),
        HEAD,
    )


def _holds_numbers(line: str) -> bool:
    """Say whether most words of a line are numbers, as those of a title are not."""
    words = [word for word in _BETWEEN.split(line[:2000]) if word]
    return 2 * sum(map(is_value, words)) >= len(words)
