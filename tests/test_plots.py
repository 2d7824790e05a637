import io
import sys

import numpy as np
import pytest

from pymanopt_cholesky import Iteration, correlation_range, plots
from tests.support import standard


def panels(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return {
        axes.get_title().split()[0]: axes for axes in figure.axes if axes.get_title()
    }


def test_each_panel_shows_its_numbers():
    target, matrix = standard(4), np.eye(4)
    target[0, 3] = target[3, 0] = np.nan
    labels = ["a", r"$\oops$", "c", "d"]
    history = [Iteration(1, norm, 0, "descent") for norm in (1, 1e-3, 0)]
    shown = panels(plots.draw_repair(target, matrix, labels, history))
    for title, values in (
        ("Target", target),
        ("Answer", matrix),
        ("Change", matrix - target),
    ):
        drawn = shown[title].images[0].get_array().filled(np.nan)
        np.testing.assert_array_equal(drawn, values)
    assert [tick.get_text() for tick in shown["Target"].get_yticklabels()] == labels
    assert list(shown["Eigenvalues"].lines[1].get_ydata()) == [1] * 4
    assert list(shown["Convergence"].lines[0].get_ydata()) == [1, 1e-3]


def test_a_lone_change_in_a_large_matrix_stays_in_view(monkeypatch):
    monkeypatch.setattr(plots.repair, "_PIXELS", 50)
    target, matrix = standard(500), standard(500)
    matrix[17, 333] = matrix[333, 17] = 0.0
    change = panels(plots.draw_repair(target, matrix, None, []))["Change"]
    assert change.images[0].get_array()[1, 33] == -target[17, 333]
    assert len(change.get_xticks()) <= 25 and not change.texts


def test_one_variable_and_no_change():
    shown = panels(plots.draw_repair(np.eye(1), np.eye(1), None, []))
    assert shown["Change"].texts[0].get_text() == "0"


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="plot extra"):
        plots.draw_repair(np.eye(2), np.eye(2), None, [])


def test_ranges_are_bars_from_lowest_to_highest():
    target = [[1, np.nan, 0.8], [np.nan, 1, 0.8], [0.8, 0.8, 1]]
    axes = correlation_range(target).plot(np.full((3, 3), 0.64)).axes[0]
    (bar,) = axes.patches
    assert (bar.get_x(), bar.get_width()) == pytest.approx((0.28, 0.72))
    assert axes.get_yticklabels()[0].get_text() == "0 / 1"
    assert list(axes.lines[-1].get_xdata()) == [0.64]
    crowd = correlation_range(np.eye(12), np.ones((12, 12))).plot().axes[0]
    assert crowd.get_ylabel().startswith("66 entries")
