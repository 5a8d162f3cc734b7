"""Ctrl-C may come at any moment, also while compiled code or OpenCV hands back a result."""

import subprocess
import sys

import pytest

# A crash would take the test run with it, so another process is interrupted.
SCRIPT = """
import random, signal, sys
import av, headwise

frame = next(av.open(sys.argv[1]).decode(video=0)).to_ndarray(format="rgb24")
signal.signal(signal.SIGALRM, signal.default_int_handler)
random.seed(0)
for _ in range(12):
    tracker = headwise.Tracker(face=True)
    for number in range(150):
        try:
            if number > 30:  # by now every kernel has been loaded
                signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-5, 1e-3))
            try:
                tracker.update(frame, number / 30)
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:
            print("interrupted")
        except Exception as error:  # a tracker that was interrupted may be in any state
            if isinstance(error, SystemError):
                raise
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no interval timer")
def test_ctrl_c_at_any_moment_is_a_keyboard_interrupt_and_no_crash(clip):
    done = subprocess.run([sys.executable, "-c", SCRIPT, clip], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("interrupted") > 100
