"""Which column of a list of pairs holds the numbers that a file is read for."""

import re

from ..table import Wanted

_WORDS = {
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


def headed_for(headings: dict[int, str], wanted: Wanted) -> list[int]:
    """Return the columns whose headings name the file's role, or else a value."""
    role = wanted.hints.role if wanted.hints.role in _WORDS else wanted.kind
    words = {k: re.findall(r"[^\W\d_]+", text.lower()) for k, text in headings.items()}
    if role == "correlation":
        words = {k: each for k, each in words.items() if _ABOUT.isdisjoint(each)}
    own = re.compile(_WORDS.get(role, "bound"))
    named = [k for k, each in words.items() if any(map(own.fullmatch, each))]
    # A column of weights goes before one of counts.
    weights = [k for k in named if any(word.startswith("w") for word in words[k])]
    named = weights if role == "weights" and weights else named
    return named or [k for k, each in words.items() if each == ["value"]]
