"""Compiled kernels on disk."""

import contextlib
import hashlib
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

from numba.core import sigutils
from numba.core.caching import FunctionCache, IndexDataCacheFile

#: A process waits at most this many seconds for another that is compiling the same kernel.
LONGEST_WAIT = 120


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Machine code is stored with a checksum, since damaged code would load and then crash."""

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(data)
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None:
            return None
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("the compiled code is damaged")
        return pickle.loads(content)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` gives, but a damaged or outdated file only costs compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Let one process compile while the others wait, and then load what it has saved."""
        with contextlib.ExitStack() as held:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):  # Without a lock, each compiles for itself.
                    path = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                    lock, until = (
                        held.enter_context(path.open("a")),
                        time.monotonic() + LONGEST_WAIT,
                    )
                    while time.monotonic() < until:
                        with contextlib.suppress(BlockingIOError):
                            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                            held.callback(fcntl.flock, lock, fcntl.LOCK_UN)
                            break
                        time.sleep(0.05)
            yield

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba watches the kernel's own file, and would miss an edit to a helper in another."""
        return *super()._index_key(sig, codegen), *sorted(_ingredients(self._py_func, set()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
            # Two processes that save at once can leave one's code under the other's signature.
            if found is None or found.signature.args == sigutils.normalize_signature(sig)[0]:
                return found
        except Exception:  # Unpickling half a file can raise anything.
            pass
        with contextlib.suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _ingredients(function: Any, seen: set[Any]) -> set[str]:
    """The constants that are compiled into a function, and digests of its helpers' files."""
    seen.add(function)
    found = {hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).hexdigest()}
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        value = getattr(value, "py_func", value)
        if isinstance(value, int | float):
            found.add(f"{name}={value}")
        elif isinstance(value, FunctionType) and value not in seen:
            found |= _ingredients(value, seen)
    return found
