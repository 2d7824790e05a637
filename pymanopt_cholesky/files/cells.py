"""One cell at a time: which spellings are numbers, and how labels are compared."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from .table import FileError, Kind

_MISSING = {"", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "none", "."}
_TRUTH = {"true": 1.0, "false": 0.0}
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_MARKED = re.compile(r"[-+(]?(\d*(?:[.,]\d+)+)(?:[eE][-+]?\d+)? ?%?[-)]?")
_UNMARKED = re.compile(r"[-+]?\d+(\.|\.?[eE][-+]\d+)")
_NUMBERED = re.compile(
    r"[(\[]?(\d{1,4})(?:[.):\]]+\s+|[.):\]]*\s*(?<!\d)(?=[^\d\s]))(.+)", re.DOTALL
)
_DATE = re.compile(
    r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?([-/.])\d\d?\3\d{2,4})([ T][\d:.+Z-]+)?"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

# Spreadsheets run a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@")


class Numbers:
    """Reads the numbers of one file.

    Args:
        kind: What the file holds.
        decimal: The decimal mark, or ``None`` if the file shows none.
        gap_codes: More words for a missing number. Numbers among them stay numbers.
    """

    def __init__(
        self, kind: Kind, decimal: str | None, gap_codes: Iterable[str] = ()
    ) -> None:
        self.decimal = decimal or "."
        self._words = dict.fromkeys(_MISSING, math.nan)
        if kind == "mask":
            self._words |= _TRUTH
        if kind == "correlation":
            # Elsewhere a dash may be an accountant's zero. Here a gap is never silent.
            self._words |= dict.fromkeys(("-", "--", "---"), math.nan)
        mark = re.escape(self.decimal)
        whole = "[0-9]+"
        self._group = "," if self.decimal == "." else "."
        if decimal and kind != "correlation":
            whole += rf"|[1-9][0-9]{{0,2}}(?:[{self._group}][0-9]{{3}})+"
        self._pattern = re.compile(
            rf"([-+]?)((?:{whole})(?:{mark}[0-9]*)?|{mark}[0-9]+)"
            r"(?:e([-+]?[0-9]{1,4}))? ?(%?)"
        )
        self._unusual = re.compile(rf"[^-+0-9eE{mark}]")
        words = (code for code in gap_codes if not is_value(code))
        self._words |= dict.fromkeys(map(str.lower, words), math.nan)

    def plain(self, cells: list[str]) -> list[float] | None:
        """Convert many cells at once, if all are blank or ordinary numbers."""
        if self._unusual.search("".join(cells)):
            return None
        if self.decimal == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = [float(cell) if cell else math.nan for cell in cells]
        except ValueError:
            return None
        return None if math.inf in values or -math.inf in values else values

    def parse(self, cell: str) -> float | None:
        """Return a cell's number, NaN if it is missing, or ``None`` if it is text."""
        if plain := self.plain([cell]):
            return plain[0]
        text = _plain_spelling(cell).lower()
        if text in self._words:
            return self._words[text]
        if text[0] == "(" and text[-1] == ")":
            text = "-" + text[1:-1]
        elif text[-1] == "-":
            text = "-" + text[:-1]
        if not (match := self._pattern.fullmatch(text)):
            return None
        sign, digits, exponent, percent = match.groups()
        digits = digits.replace(self._group, "").replace(",", ".")
        # Moving the exponent gives 7% exactly the value of 0.07; dividing would not.
        value = float(f"{sign}{digits}e{int(exponent or 0) - 2 * len(percent)}")
        return value if math.isfinite(value) else None


def is_numeric(cell: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    text = _plain_spelling(cell)
    return text.strip("-+()% ").isdigit() or bool(_MARKED.fullmatch(text))


def is_value(cell: str) -> bool:
    """Say whether a cell that is not blank could be an entry: a number, or a gap."""
    if is_numeric(cell):
        return True
    text = _plain_spelling(cell).lower()
    is_word = text in _MISSING or text in _TRUTH or not text.strip("-")
    return is_word or bool(_UNMARKED.fullmatch(text))


def is_date(cell: str) -> bool:
    """Say whether a cell is a date in figures, with or without a time."""
    return bool(_DATE.fullmatch(cell))


def is_name(cell: str) -> bool:
    """Say whether a cell holds text that is no entry."""
    return bool(cell) and not is_value(cell)


def find_decimal(cells: Iterable[str], kind: Kind, separator: str) -> str | None:
    """Return the decimal mark that a sample of cells shows, if any."""
    votes: Counter[str] = Counter()
    doubtful = None
    for cell in cells:
        if match := _MARKED.fullmatch(_plain_spelling(cell)):
            marks = re.findall("[.,]", match[1])
            if kind != "correlation" and _THOUSANDS.fullmatch(match[1]):
                if marks == [","] or separator == ";":
                    doubtful = cell
                else:
                    votes["."] += 0
            elif marks.count(marks[-1]) == 1:
                votes[marks[-1]] += 1
    if doubtful and not votes.total():
        raise FileError(
            f"{quote(doubtful)} may have a decimal mark or a thousands separator; "
            "name the decimal mark with --decimal-mark point or --decimal-mark comma"
        )
    return max(votes, key=votes.__getitem__, default=None)


def as_label(cell: str) -> str:
    """Return a label as typed, without what cannot be seen."""
    label = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    escaped = label.startswith("'") and label.lstrip("'").startswith(FORMULA_STARTS)
    return label[1:] if escaped else label


def label_key(label: str) -> str | float:
    """Reduce a label to what survives a change of case, spacing or number format."""
    if re.fullmatch(r"[-+]?[0-9]+([.,][0-9]+)?", label):
        return float(label.replace(",", "."))
    return re.sub(r"[\s_.]", "", label.casefold())


def counts_rows(labels: Sequence[str]) -> bool:
    """Say whether labels are just the numbering that pandas or R adds."""
    return any(
        all(label == f"{prefix}{k}" for k, label in enumerate(labels, first))
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1))
    )


def split_number(label: str) -> tuple[int | None, str]:
    """Split a label such as "3. Sleep" into its number and its name."""
    match = _NUMBERED.fullmatch(label)
    return (int(match[1]), match[2]) if match else (None, label)


def quote(text: str) -> str:
    """Return the start of a text, in quotes, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def quote_some(texts: Iterable[str], most: int) -> str:
    """Return the first few of some texts, for a message."""
    quoted = list(map(quote, texts))
    return ", ".join(quoted[:most]) + ", ..." * (len(quoted) > most)


def _plain_spelling(cell: str) -> str:
    if not cell.isascii():
        # Only full-width forms are folded: NFKC would read a footnote mark as a digit.
        cell = "".join(
            chr(ord(c) - 0xFEE0) if "\uff01" <= c <= "\uff5e" else c for c in cell
        )
        cell = re.sub(r"(?<=\d)[\u00a0\u202f](?=\d{3}(?!\d))", "", cell)
        cell = " ".join(_INVISIBLE.sub("", cell).translate(_MINUS).split())
    return cell.strip()
