"""A damaged cache of compiled code costs a compilation, and never a crash or a wrong number."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from ofal_core.jit import kernel

@kernel
def triangle(n):
    total = 0
    for i in range(n):
        total += i % 1000
    return total

print(triangle(100), "compiled" if triangle.stats.cache_misses else "loaded")
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, tmp_path / "script.py"]
    return lambda: subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)


def said(process):
    return process.communicate(timeout=100)[0].strip()


@pytest.mark.slow
def test_a_zeroed_block_is_compiled_again(start, tmp_path):
    assert said(start()) == "4950 compiled"
    for pattern, at, size in (("*.nbc", 512, 1024), ("*.nbi", 64, 64)):
        (path,) = tmp_path.rglob(pattern)
        content = bytearray(path.read_bytes())
        content[at : at + size] = bytes(size)
        path.write_bytes(content)
        assert said(start()) == "4950 compiled"
    assert said(start()) == "4950 loaded"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="there each process compiles for itself")
def test_two_processes_compile_once(start):
    assert sorted(map(said, [start(), start()])) == ["4950 compiled", "4950 loaded"]


NESTED = """
from ofal_core import jit

@jit.helper
def square(i):
    return i * i

@jit.helper
def squares(n):
    total = 0
    for i in range(n):
        total += square(i)
    return total

@jit.kernel
def up_to(n):
    return squares(n) + square(n)

print(up_to(10), up_to.py_func(10), [len(helper.signatures) for helper in jit._helpers])
"""


@pytest.mark.slow
def test_each_helper_is_compiled_once_and_the_stored_kernel_needs_none(start, tmp_path):
    (tmp_path / "script.py").write_text(NESTED)
    assert said(start()) == "385 385 [1, 1]"
    assert said(start()) == "385 385 [0, 0]"
