"""JSON: nested lists, pandas' orients, and an object of labels and a matrix."""

import json
import re
from collections import Counter
from contextlib import closing
from dataclasses import replace
from typing import IO, Any

from ..cells import is_name, quote, quote_some
from ..grid import Grid
from ..layouts.find import lay_out
from ..layouts.frames import from_frame
from ..table import FileError, Table, Wanted, check_size
from .decoding import Lines

# The whole text is held, and then an object for each number.
MAX_JSON_BYTES = 2**30

looks = re.compile(
    r'\s*(\{\s*("|\}\s*$)|\[\s*[\[{]|\[[-+\d.eE\s]+(,[-+\d.eE\s]+)+(\]\s*)?$|\[\s*\]\s*$)'
).match
_PAIR = re.compile(r"\('?(.+?)'?, '?(.+?)'?\)")


class _Number(str):
    """A number as it was written."""


def read_json(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read one value, or one record on each line."""
    if stream.seek(0, 2) > MAX_JSON_BYTES:
        raise FileError("it is too large: the limit for JSON is 1 GiB")
    stream.seek(0)
    with closing(Lines(stream, wanted.hints.encoding, MAX_JSON_BYTES)) as source:
        content = _parse("".join(source), len(source.prefix))
    # JSON has a decimal point, whatever the other files have.
    wanted = replace(wanted, hints=replace(wanted.hints, decimal="."))
    if isinstance(content, dict):
        return source.sign(_from_object(content, wanted))
    return source.sign(_from_list(content, wanted))


def _parse(text: str, indent: int) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise FileError(f"the key {quote(key)} appears twice in one object")
        return found

    decoder = json.JSONDecoder(
        object_pairs_hook=unique,
        parse_float=_Number,
        parse_int=_Number,
        parse_constant=_Number,
    )
    check_size(text.count("\n{") + 1, 0)  # With one record a line, those are rows.
    values, position, word = [], 0, re.compile(r"\S")
    try:
        while start := word.search(text, position):
            value, position = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise FileError(
            f"it is not valid JSON: at line {error.lineno}, column "
            f"{indent + error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise FileError("its JSON is nested too deeply to be a table") from None
    return values[0] if len(values) == 1 else values


def _cell(value: Any) -> str:
    if isinstance(value, (list, dict)):
        found = quote(json.dumps(value))
        raise FileError(f"expected a number or a label, found {found}: it is no table")
    text = "NaN" if value is None else str(value)
    return text.encode(errors="replace").decode()


def _label(value: Any) -> str:
    """Spell a label, which for several levels is a list."""
    return " ".join(map(_cell, value)) if isinstance(value, list) else _cell(value)


def _all(kind: type, values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(each, kind) for each in values)


def _from_list(rows: list[Any], wanted: Wanted) -> Table:
    if rows and _all(dict, rows):
        return _from_records(rows, [], wanted, "JSON records")
    if not _all(list, rows):
        rows = [[value] for value in rows]
    is_plain = not any(type(cell) is str for row in rows[:2] for cell in row)
    is_bare = wanted.kind == "observations" or {*map(len, rows)} == {len(rows)}
    grid = Grid(
        lambda: ((k, list(map(_cell, row))) for k, row in enumerate(rows, 1)),
        separator=",",
        sides="none" if is_plain and is_bare else None,
    )
    return lay_out(grid, wanted, "JSON lists")


def _from_records(
    rows: list[dict[str, Any]], levels: list[str], wanted: Wanted, note: str
) -> Table:
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = {key: [_cell(row.get(key)) for row in rows] for key in keys}
    # R keeps the names of the rows under "_row".
    index = {key: columns.pop(key) for key in keys if key in (*levels, "_row")}
    return from_frame([*map(_cell, columns)], [*columns.values()], index, wanted, note)


def _from_object(content: dict[str, Any], wanted: Wanted) -> Table:
    schema, data = content.get("schema"), content.get("data", ())
    if isinstance(schema, dict) and _all(dict, data):
        levels = schema["primaryKey"] if _all(str, schema.get("primaryKey")) else []
        return _from_records(data, levels, wanted, "JSON in pandas' orient 'table'")
    matrices = [key for key, each in content.items() if each and _all(list, each)]
    if "data" in matrices or len(matrices) == 1:
        rows = data if "data" in matrices else content[matrices[0]]
        return _from_split(content, rows, wanted)
    if matrices:
        found = quote_some(matrices, 10)
        raise FileError(f"it holds several matrices: {found}; keep one")
    if isinstance(data, list) and "index" in content:  # A Series.
        rows = [[value] for value in data]
        return _from_split({**content, "columns": ["value"]}, rows, wanted)
    names, values = list(map(_cell, content)), list(content.values())
    if values and _all(dict, values):
        return _from_nested(names, values, wanted)
    if _all(list, values):
        if len(set(map(len, values))) > 1:
            raise FileError("its lists differ in length")
        columns = [list(map(_cell, column)) for column in values]
        return from_frame(names, columns, {}, wanted, "JSON columns")
    pairs = [[*m.groups(), v] for k, v in content.items() if (m := _PAIR.fullmatch(k))]
    if len(pairs) == len(names):  # A stacked Series.
        return _from_list(pairs, wanted)
    column = list(map(_cell, values))
    return from_frame(["value"], [column], {"index": names}, wanted, "JSON")


def _from_split(content: dict[str, Any], rows: list[Any], wanted: Wanted) -> Table:
    """Read a list of rows, with whatever lists of labels stand beside it."""
    lists = {k: v for k, v in content.items() if isinstance(v, list) and v is not rows}
    texts = [each for each in lists.values() if each and type(each[0]) is str]
    lone = texts[0] if len(texts) == 1 else []
    if not (names := lists.get("columns") or lists.get("labels") or lone):
        return _from_list(rows, wanted)
    index = lists.get("index")
    if any(len(row) != len(names) for row in rows) or len(index or rows) != len(rows):
        raise FileError(f"its {len(names)} labels do not fit the shape of its matrix")
    columns = [list(map(_cell, each)) for each in zip(*rows, strict=True)]
    levels = {"index": list(map(_label, index))} if index else {}
    return from_frame([*map(_label, names)], columns, levels, wanted, "labelled JSON")


def _from_nested(names: list[str], inner: list[Any], wanted: Wanted) -> Table:
    """Read pandas' orients "columns" and "index", or an object of only some pairs."""
    keys = list(dict.fromkeys(key for each in inner for key in each))
    labels, note = list(map(_cell, keys)), "JSON with a key for each column"
    is_ragged = any(len(each) < len(keys) for each in inner)
    known = set(wanted.variables or ())
    is_part = set(names) != set(labels) and known >= {*names, *labels}
    if (is_ragged or is_part) and wanted.kind != "observations":
        named = zip(names, inner, strict=True)
        triples = [[name, *item] for name, each in named for item in each.items()]
        return _from_list([["first", "second", "value"], *triples], wanted)
    columns = [[_cell(each.get(key)) for key in keys] for each in inner]
    # Dates and row numbers are keys of rows, whichever level they are on.
    if not any(map(_is_word, names)) and any(map(_is_word, labels)):
        columns = [list(row) for row in zip(*columns, strict=True)]
        names, labels, note = labels, names, "JSON with a key for each row"
    return from_frame(names, columns, {"index": labels}, wanted, note)


def _is_word(label: str) -> bool:
    return is_name(label) and not re.match(r"\d{4}-\d\d", label)
