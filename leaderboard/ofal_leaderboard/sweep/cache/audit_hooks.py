"""Wires a `Recorder` into the interpreter. There is no way back, so only workers do it."""

import builtins
import importlib.util
import os
import sys
from collections.abc import Callable, Container
from importlib.machinery import SourceFileLoader
from typing import Any

from ofal_core.interface.plugins import LOADING, USING, redirected
from ofal_core.interface.workers import aside
from ofal_leaderboard.sweep.cache.recorder import FIXED, Recorder, package_of

_caller = sys._getframe  # noqa: SLF001
_UNRECORDED_ACTIONS = {
    **dict.fromkeys(
        ("os.exec", "os.fork", "os.posix_spawn", "os.spawn", "os.system", "subprocess.Popen"),
        "starts another process",
    ),
    "socket.connect": "uses the network",
}
#: These read an environment variable for their caller, as `expanduser` reads HOME.
_READ_VARIABLES = ("os", "collections", "_collections_abc", "posixpath", "ntpath", "pathlib")


def install(recorder: Recorder) -> None:
    _watch_events(recorder)
    _watch_imports(recorder)
    _watch_lookups(recorder)
    _ignore_bytecode(recorder)


def _path(given: Any) -> str | None:
    """None for a file descriptor, which was seen when it was opened."""
    return os.fsdecode(given) if isinstance(given, str | bytes | os.PathLike) else None


def _asker(through: Container[str]) -> str:
    """The package that called the probe, directly or `through` these."""
    frame = _caller(2)
    while package_of(frame) in through and frame.f_back:
        frame = frame.f_back
    return package_of(frame)


def _watch_events(recorder: Recorder) -> None:
    def opened(given: Any, _: Any, flags: int) -> None:
        if (path := _path(given)) is None:
            return
        if flags & (os.O_TRUNC | os.O_EXCL):
            recorder.made(path)
        elif not flags & os.O_WRONLY:
            recorder.looked_at("file", path)

    def listed(given: Any) -> None:
        if (path := "." if given is None else _path(given)) is not None:
            recorder.looked_at("folder", path)

    def connected(given: Any) -> None:
        if (path := _path(given)) and path != ":memory:":
            # A database in use keeps its newest rows in a second file.
            for ending in ("", "-wal"):
                recorder.looked_at("file", path.removeprefix("file:").partition("?")[0] + ending)

    handlers: dict[str, Any] = {
        "open": opened,
        "os.listdir": listed,
        "os.scandir": listed,
        "sqlite3.connect": connected,
        LOADING: lambda module: recorder.meet(module.partition(".")[0], plugin=True),
        USING: recorder.used,
    }
    for event, action in _UNRECORDED_ACTIONS.items():
        handlers[event] = lambda *_, action=action: recorder.unrecorded(
            action, recorder.responsible()
        )

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in handlers:
            handlers[event](*arguments)

    sys.addaudithook(hook)


def _watch_imports(recorder: Recorder) -> None:
    """Python raises no event for a module that is loaded already, so the calls are wrapped."""
    statement, function = builtins.__import__, importlib.import_module

    def is_slow(name: str, parts: Any) -> bool:
        """Notes the import, and says whether it will load a library or a part of the core."""
        frame = _caller(2)
        if frame.f_globals.get("__name__") == redirected.__module__ and frame.f_back:
            frame = frame.f_back  # It wraps imports too, on behalf of its caller.
        recorder.imported(package_of(frame), package := name.partition(".")[0])
        loaded = getattr(sys.modules.get(name), "__dict__", None)
        missing = loaded is None or any(part not in loaded for part in parts or ())
        return missing and package not in recorder.own

    def import_statement(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if level or not is_slow(name, fromlist):
            return statement(name, globals, locals, fromlist, level)
        with aside:
            return statement(name, globals, locals, fromlist, level)

    def import_module(name: str, package: str | None = None) -> Any:
        if not is_slow(importlib.util.resolve_name(name, package), ()):
            return function(name, package)
        with aside:
            return function(name, package)

    builtins.__import__, importlib.import_module = import_statement, import_module


def _watch_lookups(recorder: Recorder) -> None:
    """Whether a path exists, the working folder, and what an environment variable holds."""
    status, folder = os.stat, os.getcwd

    def watched(ask: Callable[..., bool]) -> Callable[..., bool]:
        def asking(path: Any, *arguments: Any, **options: Any) -> bool:
            if name := _path(path):
                recorder.looked_at("path", name)
            return ask(path, *arguments, **options)

        return asking

    def getcwd() -> str:
        asker = _asker(sys.stdlib_module_names)
        if asker in recorder.own or asker in recorder.libraries:
            recorder.asked("start", "")
        return folder()

    def stat(path: Any, **options: Any) -> os.stat_result:
        if options.get("dir_fd") is None and (name := _path(path)):
            recorder.looked_at("path", name)
            # pandas, for one, asks this and then has compiled code open the file.
            if _asker(sys.stdlib_module_names) in recorder.libraries:
                recorder.looked_at("file", name)
        return status(path, **options)

    class Environment(type(os.environ)):  # type: ignore[misc]
        def __getitem__(self, name: str) -> str:
            if _asker(_READ_VARIABLES) in recorder.own:
                recorder.asked("variable", name)
            return super().__getitem__(name)  # type: ignore[no-any-return]

    for abilities in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        abilities.update([stat] if status in abilities else [])
    os.stat, os.getcwd, os.environ.__class__ = stat, getcwd, Environment
    os.access, os.path.lexists = watched(os.access), watched(os.path.lexists)


def _ignore_bytecode(recorder: Recorder) -> None:
    """A .pyc can miss an edit made within the second, and would then run under the new digest."""
    cached = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        package = name.partition(".")[0]
        if package in FIXED or (package in recorder.libraries and package not in recorder.own):
            return cached(loader, name)
        return loader.source_to_code(loader.get_data(loader.path), loader.path)

    SourceFileLoader.get_code = get_code  # type: ignore[assignment]
