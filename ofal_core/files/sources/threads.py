"""Work on several cores, which NumPy, PyArrow and compiled loops allow."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
CORES = min(os.cpu_count() or 1, 4)


def in_threads(work: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """`map`, which stops at an error.

    Each thread fetches its own next item, unlike a pool's: few items are held at a time, and bytes
    just read are still in that core's cache.
    """
    numbered, turn, ended = enumerate(items), threading.Lock(), threading.Event()
    results: dict[int, T] = {}

    def take_part() -> None:
        try:
            while not ended.is_set():
                with turn:
                    if (job := next(numbered, None)) is None:
                        return
                results[job[0]] = work(job[1])
        finally:
            ended.set()

    with ThreadPoolExecutor(CORES) as pool:
        others = [pool.submit(take_part) for _ in range(CORES - 1)]
        take_part()
    for other in others:
        other.result()
    return [results[i] for i in range(len(results))]
