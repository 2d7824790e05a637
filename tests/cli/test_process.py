"""What needs a process or a terminal: pipes, imports, signals and the progress bar."""

import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from pymanopt_cholesky.cli import progress
from tests.files.forms import labelled
from tests.support import ROOT, assert_valid, standard


def python(*words, **options):
    return subprocess.run(
        [sys.executable, *words], capture_output=True, cwd=ROOT, timeout=120, **options
    )


def imported(stderr):
    return {line.split("|")[-1].strip() for line in stderr.decode().splitlines()}


def test_help_leads_with_examples_and_imports_nothing_heavy():
    run = python("-X", "importtime", "-m", "pymanopt_cholesky", "--help")
    assert run.stdout.decode().splitlines()[2] == "examples:"
    assert imported(run.stderr).isdisjoint({"numpy", "scipy"})


def test_a_pipe_in_an_ascii_locale_needs_no_extra():
    run = python(
        *("-X", "importtime", "-m", "pymanopt_cholesky", "-"),
        input=labelled("Öl").encode("utf-16"),
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert run.returncode == 0
    assert run.stdout.startswith(",Öl,b,c\nÖl,1.0,".encode())
    assert imported(run.stderr).isdisjoint({"pandas", "openpyxl", "matplotlib"})


@pytest.mark.parametrize("flags", [[], ["--rank", "3"], ["--factor-model", "2"]])
def test_a_run_imports_only_what_it_needs(flags):
    command = "-X", "importtime", "-m", "pymanopt_cholesky"
    run = python(*command, "examples/data/forward-rates.csv", *flags)
    assert run.returncode == 0
    heavy = {"scipy.optimize", "scipy.sparse", "tqdm", "threadpoolctl", "pymanopt"}
    assert imported(run.stderr).isdisjoint(heavy)


def test_a_closed_pipe_is_no_error_message(tmp_path):
    np.save(tmp_path / "m.npy", standard(200))
    line = [sys.executable, "-m", "pymanopt_cholesky", tmp_path / "m.npy"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, cwd=ROOT, **pipes) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.fixture
def press_ctrl_c(monkeypatch):
    """Send real signals from inside the first iteration."""
    watch = progress.Watcher.__call__

    def press(times):
        def call(self, iteration):
            for _ in range(0 if self.interrupted else times):
                signal.raise_signal(signal.SIGINT)
            return watch(self, iteration)

        monkeypatch.setattr(progress.Watcher, "__call__", call)

    # A test run in the background starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield press
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def test_ctrl_c_writes_the_best_matrix_so_far(command, press_ctrl_c):
    np.save("m.npy", standard(30))
    press_ctrl_c(1)
    run = command("m.npy --rank 3 -o out.npy")
    assert run.status == 1
    assert "unfinished" in run.err and "callback" not in run.err
    assert_valid(np.load("out.npy"), rank=3)


def test_a_second_ctrl_c_aborts(command, press_ctrl_c):
    np.save("m.npy", standard(30))
    press_ctrl_c(2)
    assert command("m.npy --rank 3 -o out.npy").status == 130
    assert os.listdir() == ["m.npy"]


@pytest.mark.parametrize(
    "terminal, flag, shown", [(True, "", True), (False, "", False), (True, "-q", False)]
)
def test_progress_is_for_terminals(command, monkeypatch, terminal, flag, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(progress, "DELAY", 0)
    np.save("m.npy", standard(30))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        command(f"m.npy --rank 3 {flag}")
    assert ("iterations [" in stream.getvalue()) == shown
