"""Times a first `ofal leaderboard` beside that of another installation, such as a past release.

    python benchmarks/leaderboard.py /path/to/other/venv/bin/ofal [--cold]

Each starts with an empty results folder. With --cold, each also compiles its kernels afresh;
without it, run a leaderboard with both beforehand.

A shared machine's speed can double within a minute. So the two take turns, each paused with its
workers while the other has the whole machine, and each is timed over its own turns.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from itertools import zip_longest

import psutil

#: The seconds of a turn. At the target ratio, both end together.
OUR_TURN, THEIR_TURN = 1, 2


def turns(command: list[str], turn: float, cold: bool) -> Generator[float, None, None]:
    """Runs a leaderboard for one turn at each step, and yields the seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        began = time.monotonic()
        process = subprocess.Popen(
            [*command, "leaderboard"], cwd=folder, env=environment, stdout=subprocess.DEVNULL
        )
        while not _ends_within(process, turn):
            root = psutil.Process(process.pid)
            _tell(members := [root, *root.children(recursive=True)], "suspend")
            try:
                yield time.monotonic() - began
            except GeneratorExit:
                _tell(members, "kill")
                raise
            began = time.monotonic()
            _tell(members, "resume")
        if process.returncode:
            raise SystemExit(f"{command[0]} failed with status {process.returncode}.")
        yield time.monotonic() - began


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _tell(members: list[psutil.Process], action: str) -> None:
    for member in members:
        with contextlib.suppress(psutil.NoSuchProcess):
            getattr(member, action)()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other installation's ofal command")
    parser.add_argument("--cold", action="store_true", help="start with no compiled kernels")
    arguments = parser.parse_args()
    ours = turns([sys.executable, "-m", "ofal_leaderboard"], OUR_TURN, arguments.cold)
    theirs = turns([os.path.abspath(arguments.other)], THEIR_TURN, arguments.cold)
    with contextlib.closing(ours), contextlib.closing(theirs):
        a, b = map(sum, zip(*zip_longest(ours, theirs, fillvalue=0), strict=True))
    print(f"{a:.1f} s against {b:.1f} s, a ratio of {a / b:.2f}")


if __name__ == "__main__":
    main()
