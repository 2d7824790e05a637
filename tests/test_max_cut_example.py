"""The example of max-cut agrees with a conic solver, and with trying every cut."""

import runpy
import sys

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest

from tests import conic
from tests.support import ROOT


def test_max_cut(monkeypatch, tmp_path):
    script, picture = ROOT / "examples" / "max_cut.py", tmp_path / "picture.png"
    monkeypatch.setattr(sys, "argv", [str(script), str(picture)])
    example = runpy.run_path(str(script), run_name="__main__")
    plt.close("all")
    assert picture.read_bytes().startswith(b"\x89PNG")

    first, second, n = example["first"], example["second"], len(example["points"])
    matrix = cp.Variable((n, n), PSD=True)
    cut = cp.Maximize(cp.sum(1 - matrix[first, second]) / 2)
    relaxed = conic.optimum(cut, [cp.diag(matrix) == 1])
    assert example["relaxed"].is_global
    assert example["bound"] == pytest.approx(relaxed, rel=1e-6)

    sides = (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1).astype(bool)
    greatest = np.sum(sides[:, first] != sides[:, second], axis=1).max()
    assert example["cuts"].max() == greatest <= example["bound"]
    assert example["cuts"].mean() > 0.878 * relaxed
    assert example["flipped"].cost == 2 * len(first) - 4 * greatest
