"""Gets tasks' results: from the store where they still hold, else from workers."""

import contextlib
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ofal_core import OfalWarning
from ofal_core.interface.messages import Progress
from ofal_core.interface.plugins import Selection
from ofal_leaderboard.sweep.cache.dependencies import UNRECORDED, CurrentValues, in_words, value_now
from ofal_leaderboard.sweep.cache.digests import core_digest, digest, selection_digest
from ofal_leaderboard.sweep.cache.store import Store
from ofal_leaderboard.sweep.pools import Pool
from ofal_leaderboard.sweep.tasks import Result, Task, is_failure, is_loss

#: After this many timeouts or crashes in a track, an algorithm's other runs there are skipped.
MOST_LOSSES = 3


class Runner:
    def __init__(
        self,
        pool: Pool,
        store: Store,
        timeout: float,
        progress: Progress | None,
        fresh: bool = False,
    ) -> None:
        self._pool, self._store, self._progress, self._fresh = pool, store, progress, fresh
        self.timeout = timeout
        core = core_digest()
        solvers = [value_now("library", name) for name in ("scipy", "numba")]
        self._core = digest(core, solvers, sys.version_info[:2])
        self._losses: Counter[tuple[str, ...] | None] = Counter()
        self._warned: set[str] = set()
        #: The first value that this sweep has seen of each thing that a result rests on.
        self._firsts: dict[tuple[str, str], str | None] = {("core", ""): core}
        self.reused = self.computed = 0

    def key(self, selection: Selection | None, *parts: Any) -> str | None:
        """Names a task by its arguments. What else it uses, the worker records."""
        own = "" if selection is None else selection_digest(selection)
        return None if own is None else digest(self._core, own, *parts)

    def has_kept(self, tasks: Sequence[Task]) -> bool:
        """Whether these tasks would need no worker."""
        with contextlib.closing(self._store):
            return len(self._kept(tasks)) == len(tasks)

    def results(self, title: str, tasks: Sequence[Task]) -> list[Result]:
        """One result per task, in order. Each is kept the moment it arrives.

        Tasks with the same key are run once.
        """
        first: dict[str | Task, Task] = {}
        stand_ins = [first.setdefault(task.key or task, task) for task in tasks]
        done = self._results(title, list(first.values()))
        return [done[task] for task in stand_ins]

    def _results(self, title: str, tasks: list[Task]) -> dict[Task, Result]:
        with contextlib.closing(self._store):
            done = self._kept(tasks)
            self.reused += len(done)
            todo = [task for task in tasks if task not in done]
            if todo and self._progress:
                self._progress(title, len(done), len(tasks))
            for finished in self._pool.results(todo, self._skip):
                sound = [task for task in finished if self._review(task, finished[task])]
                self._store.put({task.key: finished[task] for task in sound if task.key})
                for task, result in finished.items():
                    self._losses[task.group] += is_loss(result["status"])
                    done[task] = result
                    self.computed += 1
                    if self._progress:
                        self._progress(title, len(done), len(tasks))
        for result in done.values():
            result.pop("record", None)
        for message in sorted({x for result in done.values() for x in result.get("warnings", ())}):
            self._warn(message)
        return done

    def _kept(self, tasks: Sequence[Task]) -> dict[Task, Result]:
        keys = {task: task.key for task in tasks if task.key is not None}
        if self._fresh:
            self._store.forget(keys.values())
            return {}
        holds, kept = CurrentValues().holds, {}
        for task, key in keys.items():
            if (result := self._store.get(key, holds)) is not None:
                self._review(task, result)
                kept[task] = result
        return kept

    def _review(self, task: Task, result: Result) -> bool:
        """Whether the result may be kept. Warns of what stands in the way."""
        sound = not is_failure(result["status"])
        for kind, name, value in result.get("record", ()):
            if kind == UNRECORDED:
                sound = False
                if task.key is not None:
                    self._warn(
                        f"{name} {value}, so what it reads cannot be recorded, and the results "
                        "that rest on it are never reused."
                    )
            elif self._firsts.setdefault((kind, name), value) != value:
                self._warn(
                    f"During the run {in_words(kind, name)} changed, so these results may mix "
                    "the old and the new; run again."
                )
        return sound

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, OfalWarning, stacklevel=3)

    def _skip(self, task: Task) -> str | None:
        if task.group is not None and self._losses[task.group] >= MOST_LOSSES:
            return f"skipped: after {MOST_LOSSES} timeouts or crashes in this track"
        return None
