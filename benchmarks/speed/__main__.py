"""Measure speed and memory beside the peers, and print Markdown tables."""

import argparse
import platform
from functools import partial

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from . import (
    full_rank,
    large_graph,
    limits,
    low_rank,
    max_cut,
    next_step,
    of_factor,
    own_cost,
    own_limits,
    scale,
    search,
    small,
    stock,
    uneven,
    weighted,
)
from .common import ROOT

_SECTIONS = {
    "lbfgs": low_rank.race_lbfgs,
    "oblique": low_rank.race_oblique,
    "clustered": scale.clustered,
    "search": search.race_restarts,
    "effort": search.effort,
    "uneven": uneven.race_lbfgs,
    "valley": uneven.valley,
    "sparse": uneven.sparse_steps,
    "uneven-search": uneven.best_known,
    "prototype": uneven.race_prototype,
    "bounds": limits.bounds_with_gaps,
    "limits": limits.limits,
    "floor": limits.floor,
    "linear": limits.linear,
    "minimize": own_cost.race_with_gradient,
    "minimize-autograd": own_cost.race_with_autograd,
    "minimize-search": own_cost.race_search,
    "minimize-limits": own_limits.race,
    "max-cut": max_cut.race,
    "density": max_cut.density,
    "cliques": max_cut.cliques,
    "large-graph": large_graph.large,
    "factor": of_factor.race,
    "factor-memory": of_factor.memory,
    "custom-cost": stock.race_trust_regions,
    "custom-cost-cg": stock.race_conjugate_gradient,
    "small": small.race,
    "start-up": small.start_up,
    "dual-newton": full_rank.race_dual_newton,
    "negative-share": full_rank.sweep_negative_share,
    "libraries": full_rank.race_libraries,
    "weighted": weighted.race_splitting,
    "other-bases": weighted.race_other_bases,
    "scs": weighted.race_scs,
    "memory": weighted.memory,
    "fill": next_step.fill,
    "singular-fill": next_step.singular_fill,
    "extra-limits": next_step.extra_limits,
    "ranges": next_step.ranges,
    "rounding": next_step.rounding,
    "shrinking": next_step.shrinking,
    "rank-correlations": next_step.rank_correlations,
    "growth": scale.growth,
    "spare-rank": scale.spare_rank,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(_SECTIONS)}")
    parser.add_argument("--threads", type=int, default=1, help="for BLAS; default 1")
    parser.add_argument(
        "--quick",
        action="store_true",
        help="a trial on toy sizes, which judges nothing",
    )
    parser.add_argument(
        "--picture", action="store_true", help="draw docs/images/growth.png"
    )
    options = parser.parse_args()
    sections = dict(_SECTIONS)
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    if options.picture:
        sections["growth"] = partial(
            scale.growth, picture=ROOT / "docs/images/growth.png"
        )
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy "
        f"{scipy.__version__}, {platform.machine()}, BLAS threads: {options.threads}"
    )
    if options.quick:
        print("These toy sizes only show that the code runs: ignore the verdicts.")
    with threadpool_limits(options.threads):
        for name in options.sections or sections:
            print(f"\n## {name}\n\n{_SECTIONS[name].__doc__}\n")
            sections[name](options.quick)


if __name__ == "__main__":
    main()
