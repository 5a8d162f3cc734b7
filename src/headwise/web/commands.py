"""Hand work from the server's threads to the tracking thread."""

import sys
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue

from headwise._errors import HeadwiseError

Command = Callable[[], None]
# Ctrl-C cannot interrupt a wait on Windows, nor anywhere if another thread gets the signal.
_MAX_WAIT_S = 0.2 if sys.platform == "win32" else 2.0


class CommandQueue:
    """Commands that any thread may submit, and that one thread runs in order."""

    def __init__(self, after_each: Callable[[], None]) -> None:
        self._queue, self._after_each = SimpleQueue[tuple[Command, Future[None]]](), after_each

    def submit(self, command: Command) -> Future[None]:
        done: Future[None] = Future()
        self._queue.put((command, done))
        return done

    def run_next(self, wait_s: float) -> bool:
        """Run the oldest command, waiting at most this long for one. False if there is none."""
        try:
            command, done = self._queue.get(wait_s > 0, min(wait_s, _MAX_WAIT_S))
        except Empty:
            return False
        if done.set_running_or_notify_cancel():
            try:
                command()
                done.set_result(None)
            except HeadwiseError as error:
                done.set_exception(error)
            self._after_each()
        return True
