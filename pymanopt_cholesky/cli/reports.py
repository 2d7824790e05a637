"""The JSON of --report."""

import json
from typing import Any

from ..api.factor_model import FactorModel
from ..api.ranks import RankProfile
from ..api.results.result import Result
from ..api.results.summary import REPORT_FORMAT
from ..api.shrink import Shrinkage
from ..files import replacing


def build_report(
    result: Result | FactorModel | Shrinkage | None, profile: RankProfile | None
) -> dict[str, Any]:
    """Return the figures of an answer, and of the rank profile that chose it."""
    report: dict[str, Any] = {"format_version": REPORT_FORMAT}
    if isinstance(result, Result):
        report = result.report()
    elif isinstance(result, Shrinkage):
        report |= {
            "kind": "shrinkage",
            "n": len(result.matrix),
            "alpha": result.alpha,
            "distance": result.distance,
            "converged": True,
            "is_global": not result.alpha,
            "lower_bound": 0.0,
        }
    elif result is not None:
        n, factors = result.loadings.shape
        report |= {
            "kind": "factor model",
            "n": n,
            "factors": factors,
            "distance": result.distance,
            "converged": result.converged,
            "message": result.message,
            "is_global": False,
            "lower_bound": 0.0,
        }
    if profile is not None:
        report["profile"] = [
            {
                "rank": rank,
                "distance": one.distance,
                "lower_bound": float(bound),
                "converged": one.converged,
                "is_global": one.certificate.is_global,
            }
            for rank, one, bound in zip(
                profile.ranks, profile.results, profile.lower_bounds, strict=True
            )
        ]
    return report


def write_report(path: str, report: dict[str, Any]) -> None:
    """Write strict JSON to a file, or for "-" to standard output."""
    text = json.dumps(report, indent=2, allow_nan=False)
    if path == "-":
        print(text, flush=True)
    else:
        with replacing(path) as stream:
            stream.write(f"{text}\n".encode())
