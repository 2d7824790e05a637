"""Ctrl-C during an import, which is nearly all of the command's start-up."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Presses Ctrl-C as a module is looked for, and hides the exception as extensions do.
HOOK = """
import _signal, os, sys

_signal.signal(_signal.SIGINT, {handler})


class Finder:
    def find_spec(self, name, path, target=None):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                _signal.raise_signal(_signal.SIGINT)
                return None
            except KeyboardInterrupt:
                pass
            raise ImportError("the extension failed to load")


sys.meta_path.insert(0, Finder())
"""
SCRIPT = "import sys\nfrom pymanopt_cholesky.cli import main\nsys.exit(main())\n"


@pytest.fixture
def interrupted(tmp_path):
    def run(entry, module, *flags, handler="_signal.default_int_handler"):
        hook = HOOK.format(module=module, handler=handler)
        (tmp_path / "sitecustomize.py").write_text(hook)
        (tmp_path / "nearest-correlation").write_text(SCRIPT)
        target = ROOT / "examples" / "data" / "forward-rates.csv"
        return subprocess.run(
            [sys.executable, *entry, target, *flags],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"},
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run


def assert_aborted(run):
    assert (run.returncode, run.stderr) == (130, "nearest-correlation: aborted\n")


@pytest.mark.parametrize(
    "entry", [["-m", "pymanopt_cholesky"], ["nearest-correlation"]], ids=" ".join
)
@pytest.mark.parametrize(
    "module",
    ["pymanopt_cholesky.imports", "pymanopt_cholesky.cli", "argparse", "numpy.linalg"],
)
def test_at_start_up(entry, module, interrupted):
    assert_aborted(interrupted(entry, module))


def test_in_a_call_from_python(interrupted):
    assert_aborted(interrupted(["-c", SCRIPT], "scipy.linalg"))


def test_while_an_extra_is_imported_it_is_not_said_to_be_missing(interrupted):
    assert_aborted(interrupted(["nearest-correlation"], "openpyxl", "-o", "out.xlsx"))


def test_a_background_job_goes_on(interrupted):
    run = interrupted(["nearest-correlation"], "numpy", handler="_signal.SIG_IGN")
    assert run.returncode == 0


def test_importing_the_library_leaves_the_signal_alone(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "__main__.py").touch()
    (tmp_path / "own" / "__init__.py").write_text(
        "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import pymanopt_cholesky.cli\nprint(signal.getsignal(signal.SIGINT))"
    )
    output = subprocess.check_output(
        [sys.executable, "-m", "own", "pymanopt_cholesky"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        text=True,
    )
    assert output.strip() == str(signal.default_int_handler)
