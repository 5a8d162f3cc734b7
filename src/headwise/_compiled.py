"""The one way in which a function becomes a compiled kernel, and the cache of its machine code."""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
from numba.core import event, serialize
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}

# Python runs its signal handlers in whatever bytecode comes next, and Numba runs some to look up
# the class of each result. It does not check for an exception there, so Ctrl-C would crash the
# process. A look-up that is cached runs no bytecode.
serialize._numba_unpickle = cache(serialize._numba_unpickle)


class CacheStatus(NamedTuple):
    """Where compiled kernels are kept, and how many are there for this version of Python."""

    folder: Path | None  # None if nowhere is writable, so that every run compiles
    kernels: int


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code if any cache folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    # Called from another kernel, it would be compiled again for every constant that it is given.
    template_for = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template_for(tuple(map(unliteral, args)), kws)
    with suppress(RuntimeError):  # nowhere is writable
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def runs_without_compiling(function: Callable[[], None]) -> bool:
    """Call the function, but give up at the first kernel that is not in the cache."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            function()
    except _NotCachedError:
        return False
    return True


def can_cache() -> bool:
    """Whether any folder for compiled kernels is writable."""
    return _locator() is not None


def _locator() -> Any:
    with suppress(RuntimeError):  # nowhere is writable
        return FunctionCache(_locator)._impl.locator
    return None


def cache_status() -> CacheStatus:
    """Look at the cache, without compiling or loading any kernel."""
    if (locator := _locator()) is None:
        return CacheStatus(None, 0)
    # Each folder of source has a cache folder: inside it, or else under one common root.
    package, root = Path(__file__).parent, Path(locator.get_cache_path()).parent
    folders = {
        source.with_name("__pycache__")
        if root == package
        else root / locator.get_suitable_cache_subpath(str(source))
        for source in package.rglob("__init__.py")
    }
    indexes = f"*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    # An index is named module.function-line, and those of earlier lines linger.
    names = {(each, index.name.split("-")[0]) for each in folders for index in each.glob(indexes)}
    return CacheStatus(root, len(names))


class _NotCachedError(Exception):
    """A kernel would have to be compiled."""


class _Refusal(event.Listener):  # type: ignore[misc]
    """Stops the thread that made it from compiling."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


class _CacheFiles(IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's index and data files, which any number of processes may write at once.

    Numba gives a data file the first free number, so two processes can give two signatures the
    same file, and one then runs the other's code. Here the name is a hash of what the file holds.
    The worst that a race can do is to drop an entry from the index, which is compiled again.
    """

    def save(self, key: object, data: object) -> None:
        digest = hashlib.sha256(repr((key, self._source_stamp, self._version)).encode()).digest()
        name = self._data_name(int.from_bytes(digest[:6]))
        self._save_data(name, data)  # first, so that the index never names a missing file
        self._save_index(self._load_index() | {key: name})


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one kernel. A full disk or another user's file costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CacheFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        """Machine code needs only Numba's runtime. Numba itself would load its whole compiler."""
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)
