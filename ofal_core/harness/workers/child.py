"""A `Worker` from the inside: its loop, and a clock that leaves out imports and compilation."""

import contextlib
import gc
import io
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

from ofal_core.errors import described
from ofal_core.harness.workers.stopwatch import Stopwatch

#: New objects between two collections. Compiling makes millions, and Python collects every 700.
GC_THRESHOLD = 50_000

_pipe: Any = None
#: Runs while time is set `aside`, so that the parent can extend its limit.
_stopwatch: Stopwatch
#: The process and the thread that may use the pipe. A plugin may start others.
_owner: tuple[int, int] | None = None


def in_worker() -> bool:
    return _pipe is not None


def _is_owner() -> bool:
    return _owner == (os.getpid(), threading.get_ident())


def tell(value: Any, kind: str = "tell") -> None:
    """In a worker, pass a value to the caller's `listen`."""
    _pipe.send_bytes(pickle.dumps((kind, value)))


class _Prints(io.RawIOBase):
    """Has the parent print, which alone can keep the text clear of its progress bar."""

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 2

    def write(self, data: Any) -> int:
        if not _is_owner():
            return os.write(2, data)
        tell(bytes(data).decode(errors="replace"), "print")
        return len(data)


class _Aside:
    """A context for imports and compilation, which are not the algorithm's time."""

    def __init__(self) -> None:
        self.seconds, self._since, self._depth = 0.0, 0.0, 0

    def __enter__(self, *_: Any) -> None:
        if _is_owner():
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()
                _stopwatch.start()

    def __exit__(self, *_: Any) -> None:
        if _is_owner():
            self._depth -= 1
            if self._depth == 0:
                _stopwatch.stop()
                self.seconds += time.perf_counter() - self._since


aside = _Aside()


def clock() -> float:
    """`time.perf_counter`, which in a worker stands still during the time set `aside`."""
    return time.perf_counter() - aside.seconds


def serve(pipe: Any, stopwatch: str, parent: int, group: int | None) -> None:
    global _pipe, _stopwatch, _owner
    _stopwatch = Stopwatch(stopwatch)
    _stopwatch.unlink()
    _pipe, _owner = pipe, (os.getpid(), threading.get_ident())
    if group is not None:
        os.setpgid(0, group)
    _detach(parent)
    gc.set_threshold(GC_THRESHOLD)
    _set_compiling_aside()
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            message = pipe.recv_bytes()
            try:
                with aside:
                    function, arguments = pickle.loads(message)
                reply = pickle.dumps(("return", function(*arguments)))
            except BaseException as error:
                reply = _raised(error)
            with contextlib.suppress(ValueError):  # A plugin may have closed it.
                sys.stderr.flush()
            pipe.send_bytes(reply)


# Python keeps frames in blocks of 16 kB, and maps a new block each time that a call crosses the end
# of one. A large frame here gets a block with room for all the rest, which halves the page faults.
serve.__code__ = serve.__code__.replace(co_stacksize=2**16)


def _raised(error: BaseException) -> bytes:
    try:
        pickle.loads(reply := pickle.dumps(("raise", error)))
    except Exception:
        return pickle.dumps(("raise", RuntimeError(described(error))))
    return reply


def _detach(parent: int) -> None:
    """Leave Ctrl-C to the parent, keep prints off its standard output, and never outlive it."""
    import multiprocessing

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGTTOU"):  # Its group is in the terminal's background.
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    os.dup2(2, 1)
    prints: Any = _Prints()
    sys.stdout = sys.stderr = io.TextIOWrapper(
        prints, "utf-8", "backslashreplace", "\n", line_buffering=True
    )
    multiprocessing.current_process().daemon = False  # Else Python forbids children.
    if sys.platform == "linux":  # Works even while a plugin holds the interpreter's lock.
        import ctypes

        set_death_signal = 1
        ctypes.CDLL(None).prctl(set_death_signal, signal.SIGKILL)

    def watch() -> None:
        import psutil

        while psutil.pid_exists(parent):
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _set_compiling_aside() -> None:
    from numba.core import event

    methods = {"on_start": aside.__enter__, "on_end": aside.__exit__}
    event.register("numba:compiler_lock", type("Compiling", (event.Listener,), methods)())
