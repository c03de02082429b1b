"""Keeps track, in a worker, of what plugins load, open and simulate.

A module is imported once, and may remember what it has read. So each fact stays with the
package whose code caused it, for the life of the process, and a task's record is what it did
itself together with the facts of every package that its plugins reach.
"""

import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from types import FrameType

from ofal_core.interface.plugins import registry
from ofal_core.interface.workers import aside
from ofal_leaderboard.sweep.cache import dependencies, digests
from ofal_leaderboard.sweep.cache.dependencies import (
    UNRECORDED,
    Fact,
    is_library,
    roots,
    suppliers,
    value_now,
)

#: Covered by every key.
FIXED = frozenset({*sys.stdlib_module_names, "__main__", "numpy", "ofal_core", "ofal_leaderboard"})
#: These read files or run code where Python cannot see it.
OPAQUE = frozenset(
    {"cffi", "ctypes", "duckdb", "h5py", "joblib", "loky", "multiprocessing", "polars", "pyarrow"}
)
#: What happens beneath these is the machinery's doing, and not the plugin's.
_MACHINERY = ("numba.", "ofal_leaderboard.report.", dependencies.__name__, digests.__name__)
_UNWATCHED = ("/dev/", "/proc/", "/sys/", f"{digests.CORE}{os.sep}")
_ON_DISK = ("file", "folder", "path")
#: The task, as if it were one more package.
TASK = ""


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _stack() -> Iterator[FrameType]:
    """This thread's frames from the inside; then the main thread's, for which it works."""
    frame: FrameType | None = sys._getframe(1)  # noqa: SLF001
    main = threading.main_thread().ident or 0
    elsewhere = threading.get_ident() != main
    while frame is not None:
        yield frame
        if (frame := frame.f_back) is None and elsewhere:
            frame, elsewhere = sys._current_frames().get(main), False  # noqa: SLF001


class Recorder:
    def __init__(self) -> None:
        #: Top-level packages. Those of plugins and their local helpers are read whole.
        self.own: dict[str, list[str]] = {}
        self.libraries: dict[str, list[str]] = {}
        self._facts: dict[str, set[Fact]] = defaultdict(set)
        self._needs: dict[str, set[str]] = defaultdict(set)
        self._noted: set[tuple[str, str, str]] = set()
        self._made: set[tuple[str, str]] = set()
        self._home = os.getcwd()
        self._core = {("core", "", value_now("core", ""))}
        self._modules = len(sys.modules)
        self._recording = False

    def responsible(self) -> str | None:
        """The innermost own package that is running; else the task; None for the machinery."""
        if self._recording and threading.current_thread() is threading.main_thread():
            return None
        for frame in _stack():
            if (package := package_of(frame)) in self.own:
                return package
            importing = frame.f_code.co_name == "_find_and_load"
            if importing or str(frame.f_globals.get("__name__")).startswith(_MACHINERY):
                return None
        return TASK

    def meet(self, package: str, plugin: bool = False) -> bool:
        """Call it before a package's code runs. Returns whether there is such a package."""
        if package in self.own or (package in self.libraries and not plugin):
            return True
        places = roots(package)
        if is_library(places) and not plugin:
            self.libraries[package] = places
        elif places or plugin:
            self.own[package] = places
            self._facts[package] |= {self._fact("code", package)} if places else set()
        return bool(places)

    def imported(self, importer: str, package: str) -> None:
        if package in FIXED and package not in OPAQUE:
            return
        known = importer in self.own or importer in self.libraries
        by = importer if known else self.responsible()
        if importer in self.own and package in OPAQUE:
            self.unrecorded(f"imports {package}", importer)
        if package in FIXED or package == by:
            return
        found = self.meet(package)
        if by and found:
            self._needs[by].add(package)
        elif by and by in self.own:  # It may do without, until the package is installed.
            self._facts[by].add(("code", package, None))

    def used(self, hook: str, name: str) -> None:
        if (by := self.responsible()) is not None and (by, hook, name) not in self._noted:
            self._note(by, hook, name)
            modules = (registry().modules[origin] for _, origin in suppliers(hook, name))
            self._need(by, {module.partition(".")[0] for module in modules})

    def looked_at(self, kind: str, given: str) -> None:
        if (by := self.responsible()) is None:
            return
        path = os.path.abspath(given)
        if (by, path) in self._made or path.startswith(_UNWATCHED):
            return
        if not os.path.isabs(given) and os.getcwd() == self._home:
            self._note(by, kind, given)  # It stays relative: the next run may start elsewhere.
        elif holders := {
            package
            for package, places in [*self.own.items(), *self.libraries.items()]
            if any(path == place or path.startswith(place + os.sep) for place in places)
        }:
            self._need(by, holders)
        else:
            self._note(by, kind, path)

    def made(self, path: str) -> None:
        """What the package wrote itself follows from what else is recorded."""
        if by := self.responsible():
            self._made.add((by, os.path.abspath(path)))

    def asked(self, kind: str, name: str) -> None:
        if by := self.responsible():
            self._note(by, kind, name)

    def unrecorded(self, action: str, by: str | None) -> None:
        if by:
            file = getattr(sys.modules.get(by), "__file__", None)
            self._facts[by].add((UNRECORDED, by if self.own[by] else file or by, action))

    def _fact(self, kind: str, name: str) -> Fact:
        with aside:
            return kind, name, value_now(kind, name)

    def _note(self, by: str, kind: str, name: str) -> None:
        # Once a task: `record` looks at it again.
        if (by, kind, name) not in self._noted:
            self._noted.add((by, kind, name))
            fact = self._fact(kind, name)
            self._facts[by].add(fact)
            self._facts[TASK].add(fact)

    def _need(self, by: str, packages: set[str]) -> None:
        self._needs[by] |= packages
        self._needs[TASK] |= packages

    def begin(self) -> None:
        self._facts[TASK], self._needs[TASK], self._noted = set(), set(), set()

    def record(self) -> list[Fact]:
        """The task's facts. Whatever has changed meanwhile is there twice, with both values."""
        self._recording = True  # Saves looking through the stack at each file that this opens.
        try:
            return self._record()
        finally:
            self._recording = False

    def _record(self) -> list[Fact]:
        reached, pending = set(), [TASK]
        while pending:
            if (package := pending.pop()) not in reached:
                reached.add(package)
                pending += self._needs[package]
        for library in reached & self.libraries.keys():
            if not self._facts[library]:
                self._facts[library].add(self._fact("library", library))
        if self._modules != len(sys.modules):  # The core loads its parts as they are needed.
            self._modules = len(sys.modules)
            self._core.add(self._fact("core", ""))
        found = self._core.union(*(self._facts[package] for package in reached))
        things = {(kind, name) for kind, name, _ in found}
        if any(kind in _ON_DISK and os.path.isabs(name) for kind, name in things):
            # The same code in another place would open the files beside it there.
            things |= {("place", package) for package in reached if self.own.get(package)}
        found |= {
            (kind, name, value_now(kind, name))
            for kind, name in things
            if kind in ("code", "place", *_ON_DISK)
        }
        return sorted(found, key=repr)
