"""What the headings of a list say: which head names, and which the values wanted."""

import re
from difflib import get_close_matches

from ...table import Wanted

_OWN = {
    "correlation": r"r|rho|tau|cor+|corr?el\w*|korrel\w*|pearson|spearman|kendall"
    r"|coef\w*|estimate",
    "covariance": r"cov|[ck]ovar\w*|metric",
    "weights": r"w|wt|weights?|gewicht|n|nobs|counts?|freq\w*",
    "mask": r"fix|fixed|mask|held|hold|keep",
    "groups": r"tie[ds]?|group|lag|sector|block|class",
    "lower": r"lower|low|lo|lb|min\w*|floor",
    "upper": r"upper|high|hi|ub|max\w*|cap",
}
# Columns that are about the correlation, such as "p value" or "cor.lower".
_ABOUT = {"p", "pval", "se", "ci", "conf", "lower", "upper", "low", "high"}
_TESTS = (
    r"[pq]|[pq]val(ue)?s?|p?adj|pr|prob\w*|sig|signif\w*|fdr|se|sem|sd|std\w*|err(or)?"
    r"|[tz]?stat\w*|[tz](score|val(ue)?)|chi\w*|df|dof|r2|rsq\w*|squared"
)
_COUNTS = r"n|n?obs\w*|counts?|size|samples"
_LIMITS = (
    r"ci|conf|[lu]c[il]|[lu][bl]|lwr|upr|(low|upp)er\w*|(min|max)(imum)?|floor|cap"
)
# The words that show a column to be for something else.
_FOREIGN = {
    "correlation": rf"{_TESTS}|{_COUNTS}|{_LIMITS}|low|high|lo|hi|cov|covar\w*|beta",
    "covariance": f"{_TESTS}|{_COUNTS}|{_LIMITS}|low|high|lo|hi",
    "weights": f"{_TESTS}|{_LIMITS}",
    "lower": rf"{_TESTS}|{_COUNTS}|{_OWN['upper']}|upper\w+|upr|uc?[il]|ceiling",
    "upper": rf"{_TESTS}|{_COUNTS}|{_OWN['lower']}|lower\w+|lwr|lc?[il]",
}
_NAMES = re.compile(
    r"first|second|one|other|from|to|left|right|sour?ce|target|src|dst|[abijuvxy]|rows?"
    r"|col(umn)?s?|var\w*|names?|labels?|ids?|index|level|keys?|items?|pair|features?"
    r"|nodes?|assets?|tickers?|factors?|traits?|zeile|spalte|von|nach|ligne|colonne"
)


def headed_for(headings: dict[int, str], wanted: Wanted) -> list[int]:
    """Return the columns whose headings name the file's role, or else a value."""
    role = _role(wanted)
    words = {k: _words(text) for k, text in headings.items()}
    if role == "correlation":
        words = {k: each for k, each in words.items() if _ABOUT.isdisjoint(each)}
    own = re.compile(_OWN.get(role, "bound"))
    named = [k for k, each in words.items() if any(map(own.fullmatch, each))]
    # A column of weights goes before one of counts.
    weights = [k for k in named if any(word.startswith("w") for word in words[k])]
    named = weights if role == "weights" and weights else named
    return named or [k for k, each in words.items() if each == ["value"]]


def is_foreign(heading: str, wanted: Wanted) -> bool:
    """Say whether a heading names other numbers, as "p.value" does in a target."""
    role = _role(wanted)
    # "r (n = 40)" is a correlation, "pValue" two words, and "R^2" one.
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*[=<].*\)", "", heading))
    words = _words(re.sub(r"(?i)\br(\^?2|²)\b", "rsq", text))
    is_own = role not in ("correlation", "covariance") and headed_for({0: text}, wanted)
    if role not in _FOREIGN or is_own:
        return False
    is_score = words[:1] in (["t"], ["z"]) and words[1:] in ([], ["value"], ["score"])
    return is_score or any(re.fullmatch(_FOREIGN[role], word) for word in words)


def head_names(first: str, second: str, wanted: Wanted) -> bool:
    """Say whether two cells are plainly headings, and so no misspelt pair."""
    variables = [name.lower() for name in wanted.variables or ()]
    cells = first.lower(), second.lower()
    if any(get_close_matches(cell, variables, 1, 0.8) for cell in cells):
        return False
    ends = {cells[0][-1:] + cells[1][-1:]} & {"01", "12", "ab", "ij", "xy"}
    are_twins = cells[0] == cells[1] or (bool(ends) and cells[0][:-1] == cells[1][:-1])
    return are_twins or all(map(_NAMES.fullmatch, _words(" ".join(cells))))


def _role(wanted: Wanted) -> str:
    return wanted.hints.role if wanted.hints.role in _OWN else wanted.kind


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", heading.lower())
