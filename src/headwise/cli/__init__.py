"""The command line. Heavy modules load inside the commands, so that `--help` is instant."""

import os
import sys
import warnings

import typer

from headwise._errors import HeadwiseError, HeadwiseWarning
from headwise.cli.broadcasting import with_addresses
from headwise.cli.commands import app, joined
from headwise.cli.console import escape_unencodable, interruption, say

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as shells report SIGINT and SIGPIPE


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin
    if sys.argv[1:2] != ["calibrate"]:  # so do OpenCV's, and only a search for boards gains by them
        os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    escape_unencodable()
    warnings.simplefilter("always", HeadwiseWarning)
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        with interruption.listening():
            status = app(
                args=with_addresses(joined(sys.argv[1:] or ["--help"])),
                prog_name="headwise",
                standalone_mode=False,
            )
            print(end="", flush=True)  # or a short output meets a closed pipe only as Python exits
    except HeadwiseError as error:
        say(" ".join(["error:", str(error), *getattr(error, "__notes__", [])]))
        status = 1
    except typer.TyperException as error:
        say(f"error: {error.format_message()} See `headwise --help`.")
        status = 2
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it exits
        status = _PIPE_CLOSED
    except SystemExit as stop:  # Typer answers a closed pipe in a command by exiting with 1
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        status = _PIPE_CLOSED
    except Exception:
        if not interruption.asked:  # Ctrl-C can surface as another error in an import or in Numba
            raise
        status = _INTERRUPTED
    sys.exit(status)
