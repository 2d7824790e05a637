"""Compare the paper's methods on its random matrices, and print Markdown tables."""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pymanopt_cholesky import nearest_correlation
from pymanopt_cholesky.linalg.arrays import Array

from .comparison import MULTIPLES, SETTINGS, calibrate, costs_in_steps, costs_in_time
from .profiles import draw, excesses, profile
from .race import NAMES, race

_PICTURE = Path(__file__).resolve().parents[2] / "docs" / "images" / "profiles.png"
_TIE = 1e-4


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a trial on 3 matrices")
    parser.add_argument("--matrices", type=int, default=100, help="per setting")
    parser.add_argument(
        "--steps", type=int, help="allow each method this many steps, and use no clock"
    )
    parser.add_argument(
        "--picture",
        nargs="?",
        type=Path,
        const=_PICTURE,
        help="draw the profiles, by default in docs/images/profiles.png",
    )
    options = parser.parse_args(arguments)
    matrices = 3 if options.quick else options.matrices

    with threadpool_limits(1):
        if options.steps:
            panels = _untimed(matrices, options.steps)
        else:
            panels = _timed(matrices, 1 if options.quick else 7)

    print(f"Percentage of {matrices} matrices within {_TIE:.2%} of the best cost:\n")
    shares = {
        title: 100 * profile(costs, np.array([_TIE]))[0]
        for row in panels
        for title, costs in row.items()
    }
    _print_table(shares, ".0f")
    if options.steps:
        print("Median of cost / best cost - 1:\n")
        medians = {
            title: np.median(excesses(costs), axis=0)
            for row in panels
            for title, costs in row.items()
        }
        _print_table(medians, ".0e")
        _print_proofs(matrices)
    if options.picture:
        draw(panels, NAMES, options.picture)


def _timed(matrices: int, calibration_matrices: int) -> list[dict[str, Array]]:
    panels = []
    for setting in SETTINGS:
        for name in NAMES:  # First calls pay for imports.
            race(name, *setting.problem(0), steps=2)
        unit = calibrate(setting, calibration_matrices)
        allowances = [multiple * unit for multiple in MULTIPLES]
        titles = [f"{setting}, {1000 * seconds:.1f} ms" for seconds in allowances]
        costs = costs_in_time(setting, matrices, allowances)
        panels.append(dict(zip(titles, costs, strict=True)))
    return panels


def _untimed(matrices: int, steps: int) -> list[dict[str, Array]]:
    return [
        {str(setting): costs_in_steps(setting, matrices, steps)} for setting in SETTINGS
    ]


def _print_proofs(matrices: int) -> None:
    print("Minima proven global by our default:\n")
    for setting in SETTINGS:
        proven = 0
        for target, weights, _ in map(setting.problem, range(matrices)):
            result = nearest_correlation(target, rank=setting.rank, weights=weights)
            proven += result.certificate.is_global
        print(f"- {setting}: {proven} of {matrices}")


def _print_table(rows: dict[str, Array], style: str) -> None:
    print("| Setting | " + " | ".join(NAMES) + " |")
    print("|---|" + "--:|" * len(NAMES))
    for title, values in rows.items():
        print(f"| {title} | " + " | ".join(f"{x:{style}}" for x in values) + " |")
    print()


if __name__ == "__main__":
    main()
