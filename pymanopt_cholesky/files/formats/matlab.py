"""MATLAB's .mat files, up to version 7, through SciPy."""

import math
import pickle
import subprocess
import sys
import warnings
from typing import IO, Any

import numpy as np

from ..cells import as_label, quote, quote_some
from ..layouts.frames import from_array
from ..table import FileError, Table, Wanted, check_size, unreadable

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_LOADER = """
import io, pickle, sys
sys.path[:], names, content = pickle.load(sys.stdin.buffer)
import scipy.io
found = scipy.io.loadmat(io.BytesIO(content), variable_names=names)
for name, value in found.items():
    if hasattr(value, "toarray"):
        value.check_format(full_check=True)
        found[name] = value.toarray()
pickle.dump(found, sys.stdout.buffer)
"""
Contents = list[tuple[str, tuple[int, ...], str]]


def read_mat(stream: IO[bytes], wanted: Wanted) -> Table:
    """Read the one variable that suits, with labels if one other variable has them."""
    import scipy.io

    with unreadable("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # These are about other variables.
        contents: Contents = scipy.io.whosmat(stream)
    name, shape = _choose(contents, wanted)
    check_size(*shape)
    count = max(shape) if wanted.kind == "weights" else shape[wanted.kind != "factor"]
    texts = [
        other
        for other, size, kind in contents
        if kind in ("cell", "char") and math.prod(size) == count > 1
    ]
    texts = texts if len(texts) == 1 else []
    with unreadable("MATLAB file"):
        found = _load(stream, [name, *texts])
        values = found[name]
    if values.dtype.kind not in "fiub":
        raise FileError(f"expected real numbers in {quote(name)}, found {values.dtype}")
    note, labels = f"MATLAB variable {quote(name)}", None
    for other in texts:
        cells = [np.ravel(cell) for cell in found[other].flat]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
            labels = [as_label(str(cell[0])) for cell in cells]
            note += f", labelled by {quote(other)}"
    return from_array(values.astype(float), wanted, labels, note)


def _load(stream: IO[bytes], names: list[str]) -> dict[str, Any]:
    """Load variables in another process: a damaged file can crash SciPy's reader."""
    stream.seek(0)
    request = pickle.dumps((sys.path, names, stream.read()))
    command = [sys.executable, "-I", "-c", _LOADER]
    done = subprocess.run(command, input=request, capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        raise ValueError(
            lines[-1] if lines and done.returncode == 1 else "it is damaged"
        )
    return dict(pickle.loads(done.stdout))


def _choose(contents: Contents, wanted: Wanted) -> tuple[str, tuple[int, int]]:
    arrays = {
        name: (shape[0], shape[1])
        for name, shape, kind in contents
        if kind.startswith(_NUMERIC) and len(shape) == 2 and min(shape) > 0
        if not name.startswith("__")
    }
    listed = ", ".join(f"{quote(name)} ({kind})" for name, _, kind in contents[:10])
    asked = wanted.hints.sheet
    if not arrays or asked not in (None, *arrays):
        what = "of numbers" if asked is None else quote(asked)
        raise FileError(f"it has no matrix {what}; it holds {listed or 'nothing'}")

    def suits(rows: int, columns: int) -> bool:
        is_vector = min(rows, columns) == 1 < max(rows, columns)
        if wanted.kind in ("observations", "factor"):
            return min(rows, columns) > 1
        return rows == columns > 1 or (is_vector and wanted.kind == "weights")

    suitable = [name for name, shape in arrays.items() if suits(*shape)]
    if len(names := [asked] if asked else suitable or list(arrays)) > 1:
        found = quote_some(names, 10)
        raise FileError(f"it has several matrices: {found}; choose with FILE.mat#NAME")
    return names[0], arrays[names[0]]
