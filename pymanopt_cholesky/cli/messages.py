"""What the command tells its user."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_SPELLINGS = {
    r"""missing=["']ignore["']""": "--missing ignore",
    r"""method=["']([\w-]+)["']""": r"--method \1",
    r"""variances=["']free["']""": "--variances free",
    r"\bnearest_correlation\(fixed=\.\.\.\)": "--fixed without --shrink",
    r"\bnearest_correlation fills": "without --shrink, --missing ignore fills",
    r", with nearest_correlation$": ", with --missing ignore in place of --ranges",
    r" \(NaN\), or pass A \+ A\.T.*": "",
    r"pass \(A \+ A\.T\) / 2": "add --symmetrize",
    r"\bnearest_covariance\b(?:\(\))?": "--covariance",
    r"\b(min|max)_(eigenvalue|time|iterations|distance|condition)\b=?": r"--\1-\2",
    r"^(rank(?! corr)|weights|metric|fixed|lower|upper|initial|hops|seed)\b": r"--\1",
    r"^(method|tied|towards|entries)\b": r"--\1",
    r"(?<= of )(weights|metric|fixed|lower|upper|initial)\b(?! entr| bound)": r"--\1",
    r"(?<= of )(tied|towards)\b": r"--\1",
}
TERMS = {
    "max_time": "--max-time",
    "max_iterations": "--max-iterations",
    "resume": "pass the --factor that was written as --initial",
    "interrupted": "interrupted",
    "floor": "to factorise or invert it, add --min-eigenvalue 1e-6",
    "condition": "to factorise or invert it, add --max-condition 1e6, without --rank",
    "fixed": "to invert it, free some fixed entries and add --min-eigenvalue",
    "factor": "",
}
# Labels come in single quotes, and are never respelled.
_LABEL = r"(?<![\w=])'[^']*'"


def say(text: str) -> None:
    """Print one message on standard error, under the command's name."""
    print(f"nearest-correlation: {text}", file=sys.stderr)


def in_flags(text: str) -> str:
    """Respell the Python arguments in an error as the command's flags."""
    for pattern, flag in _SPELLINGS.items():

        def respell(match: re.Match[str], flag: str = flag) -> str:
            return match[0] if match[0].startswith("'") else match.expand(flag)

        text = re.sub(f"{_LABEL}|{pattern}", respell, text)
    return text


@contextmanager
def spoken_in_flags() -> Iterator[None]:
    """Pass on the library's errors and warnings as the command's own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)  # Not the user's concern.
        try:
            yield
        except (ValueError, TypeError) as error:
            raise ValueError(in_flags(str(error))) from error
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        say(f"warning: {in_flags(message)}")
