"""Watching a run: the progress bar, and Ctrl-C."""

import signal
import sys
import threading
from types import FrameType

from ..problem.solution import Iteration

# A run that is over within this many seconds shows no bar.
DELAY = 0.5


class Watcher:
    """A context in which the first Ctrl-C asks the solver to stop; also its callback.

    Attributes:
        interrupted: Whether Ctrl-C has been pressed.
    """

    def __init__(self, *, quiet: bool) -> None:
        self.interrupted = False
        self._quiet = quiet

    def __enter__(self) -> "Watcher":
        self._previous = None
        # Only the main thread gets signals, and a background job is meant to ignore it.
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is not signal.SIG_IGN
        ):
            self._previous = signal.signal(signal.SIGINT, self._interrupt)
        self._bar = None
        if not self._quiet and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(
                file=sys.stderr,
                delay=DELAY,
                leave=False,
                bar_format="{desc}{n} iterations [{elapsed}{postfix}]",
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)

    def __call__(self, iteration: Iteration) -> bool:
        """Show an iteration, and say whether to stop."""
        if self._bar is not None:
            self._bar.set_description(iteration.stage, refresh=False)
            self._bar.set_postfix_str(
                f"cost {iteration.cost:.8g}, gradient {iteration.gradient_norm:.1e}",
                refresh=False,
            )
            self._bar.update()
        return self.interrupted

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
