"""The baseline for weights and limits: Douglas-Rachford with Anderson acceleration."""

import time
from typing import Any

import numpy as np
import scipy.linalg

from pymanopt_cholesky.linalg.arrays import Array

_MEMORY = 20


def unfolded(target: Array, options: dict[str, Any]) -> tuple[Array, ...]:
    """Return the target, the weights and the two limits, each as a finite matrix."""
    weights = np.where(np.isnan(target), 0.0, options.get("weights", 1.0))
    target, fixed = np.nan_to_num(target), options.get("fixed", False)
    low = np.where(fixed, target, options.get("lower", -1.0))
    high = np.where(fixed, target, options.get("upper", 1.0))
    np.fill_diagonal(low, 1)
    np.fill_diagonal(high, 1)
    return target, weights, low, high


def anderson_splitting(
    target: Array, options: dict[str, Any], seconds: float = 300, gap: float = 5e-8
) -> tuple[Array, bool]:
    """Return a valid matrix, and whether it closed the gap and met its limits."""
    n, floor = len(target), options.get("min_eigenvalue", 0.0)
    c, w, low, high = unfolded(target, options)
    w = np.where(low == high, 0.0, w)
    w = w / np.exp(np.log(w[w > 0]).mean()) if (w > 0).any() else w
    shift, upper = floor * np.eye(n), np.triu_indices(n)
    scale = np.where(upper[0] == upper[1], 1.0, 2**0.5)
    dg, df = np.empty((2, _MEMORY, len(scale)))
    gram = np.empty((_MEMORY, _MEMORY))

    def step(t: Array) -> tuple[Array, Array]:
        e, v = scipy.linalg.eigh(t - shift, driver="evd", check_finite=False)
        k = int((e < 0).sum())
        b = v[:, :k] * np.sqrt(-e[:k]) if k < n / 2 else v[:, k:] * np.sqrt(e[k:])
        z = t + b @ b.T if k < n / 2 else shift + b @ b.T
        return z, np.clip((w * c + rho * (2 * z - t)) / (w + rho), low, high)

    def unpack(packed: Array) -> Array:
        a = np.zeros((n, n))
        a[upper] = packed / scale
        return a + np.triu(a, 1).T

    def examine(z: Array, s: Array) -> tuple[Array, bool]:
        d = np.sqrt((1 - floor) / np.maximum(np.diag(z) - floor, 1e-300))
        valid = np.clip((z - shift) * np.outer(d, d), -1, 1)
        np.fill_diagonal(valid, 1)
        with np.errstate(all="ignore"):
            best = np.where(w > 0, c + s / w, np.where(s > 0, high, low))
        best = np.clip(best, low, high)
        primal = 0.5 * (w * (valid - c) ** 2).sum()
        dual = 0.5 * (w * (best - c) ** 2).sum() - np.vdot(s, best - shift)
        violation = max((low - valid).max(), (valid - high).max())
        return valid, violation < 1e-9 and abs(primal - dual) <= gap * primal + 1e-14

    rho, t, start = 1.0, np.clip(c, low, high), time.perf_counter()
    z, x = step(t)
    old, mark, stored, count = None, None, 0, 0
    while count := count + 1:
        s = rho * (z - t)
        if count % 5 == 0:
            valid, done = examine(z, s)
            if done or time.perf_counter() - start > seconds:
                break
        if count % 25 == 0:
            if mark is not None:
                moved = max(np.linalg.norm(z - mark[0]), 1e-300)
                balanced = np.sqrt(rho * np.linalg.norm(s - mark[1]) / moved)
                if balanced > 0 and not 0.5 < balanced / rho < 2:
                    rho = float(np.clip(balanced, rho / 10, rho * 10))
                    t, old, stored = z - s / rho, None, 0
                    z, x = step(t)
            mark = z, s
        g, f = (t + x - z)[upper] * scale, (x - z)[upper] * scale
        if old is not None:
            k, m = stored % _MEMORY, min(stored + 1, _MEMORY)
            dg[k], df[k], stored = g - old[0], f - old[1], stored + 1
            gram[k, :m] = gram[:m, k] = df[:m] @ df[k]
            ridge = (1e-10 * np.trace(gram[:m, :m]) + 1e-300) * np.eye(m)
            mix = np.linalg.solve(gram[:m, :m] + ridge, df[:m] @ f)
            trial = unpack(g - mix @ dg[:m])
            z2, x2 = step(trial)
            if np.linalg.norm(x2 - z2) <= 2 * np.linalg.norm(f):
                t, z, x, old = trial, z2, x2, (g, f)
                continue
            stored = 0
        old, t = (g, f), unpack(g)
        z, x = step(t)
    return valid, done
