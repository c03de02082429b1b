"""Worker processes on this machine. A hang or a crash is always traced to its own task."""

import contextlib
import queue
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import psutil

from ofal_core.interface.plugins import Sources
from ofal_core.interface.workers import Crash, Worker
from ofal_leaderboard.sweep import tasks
from ofal_leaderboard.sweep.batches import Batches
from ofal_leaderboard.sweep.tasks import Finished, Result, Skip, Task, is_loss

#: A process that has grown by this many bytes is replaced, between two tasks.
LEAK = 2**30


class TaskWorker:
    """A worker that has its plugins loaded before a task's time begins."""

    def __init__(self, sources: Sources) -> None:
        self._sources, self._worker = sources, Worker()
        self._most = 0
        self._process: psutil.Process | None = None

    def run(self, task: Task) -> Result:
        try:
            return self.run_some([task])[0]
        except TimeoutError:
            return {"status": f"timeout: no answer in {task.timeout:g} s"}
        except Crash as error:
            return {"status": f"crashed: {error}"}

    def run_some(self, batch: list[Task]) -> list[Result]:
        """The results of the first few tasks, within one task's time limit."""
        if self._worker.pid is None:
            self._worker.call(tasks.prepare, self._sources)
            self._process = None
            self._most = self._memory() + LEAK
        results: list[Result] = self._worker.call(tasks.perform, batch, timeout=batch[0].timeout)
        if self._memory() > self._most:
            self._worker.stop()
        return results

    def _memory(self) -> int:
        try:
            self._process = self._process or psutil.Process(self._worker.pid)
            return int(self._process.memory_info().rss)
        except psutil.Error:
            return 0

    def close(self) -> None:
        self._worker.close()


class LocalPool:
    def __init__(self, jobs: int, files: dict[str, bytes]) -> None:
        self._workers = [TaskWorker(Sources(files)) for _ in range(jobs)]
        self._threads = ThreadPoolExecutor(jobs)

    def results(self, todo: Sequence[Task], skip: Skip) -> Iterator[Finished]:
        batches = Batches(todo)
        ended: queue.SimpleQueue[Finished | Future[None]] = queue.SimpleQueue()

        def serve(worker: TaskWorker) -> None:
            while batch := batches.take():
                while batch:
                    ended.put(finished := _run_some(worker, batch, skip, batches))
                    batch = batch[len(finished) :]

        # A short sweep starts no more workers than it needs.
        busy = len(workers := self._workers[: len(todo)])
        for worker in workers:
            self._threads.submit(serve, worker).add_done_callback(ended.put)
        while busy:
            if isinstance(item := ended.get(), Future):
                item.result()
                busy -= 1
            else:
                yield item

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            with contextlib.suppress(Exception):
                worker.close()


def _run_some(worker: TaskWorker, batch: list[Task], skip: Skip, batches: Batches) -> Finished:
    """The first few tasks of a batch. If it hangs or crashes, they are run again one by one."""
    first, began = batch[0], time.monotonic()
    if (reason := skip(first)) is not None:
        return {first: {"status": reason}}
    results = []
    if len(batch) > 1 and batches.may_share(first):
        with contextlib.suppress(TimeoutError, Crash):
            results = worker.run_some(batch)
        batches.note(first, len(results), time.monotonic() - began)
    if not results:
        results = [worker.run(first)]
        batches.note(first, not is_loss(results[0]["status"]), time.monotonic() - began)
    return dict(zip(batch, results, strict=False))
