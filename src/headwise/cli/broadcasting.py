"""`--opentrack`, `--vmc` and `--openseeface` on the command line."""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from headwise._errors import InputError
from headwise.cli.console import say

if TYPE_CHECKING:
    from headwise.sinks.network.broadcast import Broadcast, Routes

ReportT = TypeVar("ReportT")
_ADDRESS = re.compile(
    r"[\w.-]*:\w*|\d+(\.\d+){3}|\d{3,5}|localhost|[\w-]+\.(local|lan)|\[[\w:.]*\](:\w*)?"
)


def with_addresses(arguments: Sequence[str]) -> list[str]:
    """Typer has no option whose value may be left out, so give a bare one an empty value."""
    return [
        f"{argument}="
        if argument in ("--opentrack", "--vmc", "--openseeface")
        and (following.startswith("-") or not _ADDRESS.fullmatch(following))
        else argument
        for argument, following in zip(arguments, [*arguments[1:], ""], strict=True)
    ]


def axes_in(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s,;]+", " ".join(texts).lower()))


class AvatarFlags(NamedTuple):
    """`--vmc`, and the flags that go with it. One that was not given is None."""

    vmc: str | None
    mirror: bool | None
    expression: bool | None
    eye_bones: bool | None
    perfect_sync: bool | None

    def check(self) -> None:
        check_perfect_sync(self.perfect_sync, self.expression)
        if self.vmc is None and any(flag is not None for flag in self):
            raise InputError(
                "--mirror, --expression, --eye-bones and --perfect-sync are for --vmc. "
                "For footage saved mirrored, use --mirrored."
            )

    def routes(self) -> "Routes":
        from headwise.sinks.network.broadcast import Routes

        return Routes(
            vmc=self.vmc,
            mirror=bool(self.mirror),
            expression=self.expression is not False,
            eye_bones=bool(self.eye_bones),
            perfect_sync=bool(self.perfect_sync),
        )


def check_perfect_sync(perfect_sync: bool | None, expression: bool | None) -> None:
    if perfect_sync and expression is False:
        raise InputError("--perfect-sync sends the expression. Leave out --no-expression.")


@contextmanager
def broadcasting(
    routes: "Routes", send: Callable[["Broadcast", ReportT], object]
) -> Iterator[Callable[[ReportT], object]]:
    from headwise.sinks.network.broadcast import Broadcast

    with closing(Broadcast(routes)) as broadcast:
        keys = " Enter recentres." * on_enter(broadcast.recentre)
        say(f"Sending to {' and '.join(broadcast.destinations)}.{keys}")
        yield partial(send, broadcast)


def on_enter(action: Callable[[], None]) -> bool:
    """Run the action at each Enter, if standard input is our terminal. Returns whether it is."""

    def listen() -> None:
        with suppress(OSError):
            while os.read(0, 1024):
                action()

    try:
        ours = os.isatty(0) and (sys.platform == "win32" or os.tcgetpgrp(0) == os.getpgrp())
    except OSError:  # not our controlling terminal, so reading it cannot suspend this process
        ours = True
    if ours:
        threading.Thread(target=listen, name="headwise keys", daemon=True).start()
    return ours
