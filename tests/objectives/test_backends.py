"""The choice of a back end. The tests that run one are in backend_cases.py."""

import importlib.util
import subprocess
import sys

import pytest

import pymanopt_cholesky as pc
from tests.support import ROOT, in_a_new_process


@pytest.mark.parametrize("backend", ["jax", "torch"])
def test_costs_in_a_back_end(backend):
    if importlib.util.find_spec(backend) is None:
        pytest.skip(f"{backend} is not installed")
    # JAX starts threads, which a later fork would not survive. And in this process,
    # importing pymanopt has changed its default precision.
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    command += ["-k", "torch" if backend == "torch" else "not torch"]
    command += ["tests/objectives/backend_cases.py"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("backend", ["pytorch", None, ["jax"]])
def test_an_unknown_back_end_is_refused(backend):
    with pytest.raises(ValueError, match="backend must be one of"):
        pc.minimize(lambda x: x.sum(), 3, backend=backend)


def test_a_missing_library_names_its_extra():
    script = """
        import sys
        import pymanopt_cholesky as pc

        sys.modules.update(jax=None, torch=None)
        for backend in ("jax", "torch"):
            try:
                pc.minimize(lambda x: x.sum(), 3, backend=backend)
            except ImportError as error:
                print(str(error).split(", ")[-1], end="; ")
    """
    printed = in_a_new_process(script)
    for name in ("jax", "torch"):
        assert f"from the {name} extra: pip install {name};" in printed
