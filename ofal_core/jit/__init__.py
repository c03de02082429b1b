"""Compilation of hot loops. Importing this imports numba, so do it only where one is needed."""

import contextlib
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.core import entrypoints
from numba.core.typing.templates import infer_global

from ofal_core.jit.cache import KernelCache
from ofal_core.jit.helper_compiler import HelperCompiler

F = TypeVar("F", bound=Callable[..., Any])

#: A stored index as a plain integer. numba would compile a helper again for each other type.
as_index = cast(Callable[[Any], int], np.int64)
#: Nothing is called from C, so a wrapper for that would only take time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
#: numba itself keeps only weak references to the compiled helpers.
_helpers: list[Any] = []

# numba does this before its first compilation, where any package's malformed entry points would
# stop it. Discovery names such a package.
with contextlib.suppress(Exception):
    entrypoints.init_all()


class Kernel(Protocol):
    """A compiled function. `py_func` is its source, which also runs on arrays of fractions."""

    py_func: Callable[..., Any]

    def __call__(self, *args: Any) -> Any: ...


def kernel(function: Callable[..., Any], allocates: bool = True) -> Kernel:
    """Compile a function on first use, and keep the result on disk."""
    compiled = numba.njit(nogil=True, _nrt=allocates, **_OPTIONS)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set.
        # Compiled code overflows and divides by zero in silence.
        compiled = np.errstate(all="ignore")(function)
        compiled.py_func = function
    else:
        with contextlib.suppress(RuntimeError):  # No folder is writable: compile on every start.
            compiled._cache = cache = KernelCache(function)  # noqa: SLF001
            compiled.compile = cache.locked()(compiled.compile)
    return cast(Kernel, compiled)


def in_place_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel that allocates nothing, and so compiles sooner and is cheaper to call."""
    return kernel(function, allocates=False)


def specialised(function: Kernel, *arguments: Any) -> Callable[..., Any]:
    """The kernel for the types of these arguments only, which it does not check at each call."""
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set.
        return function
    return cast(Callable[..., Any], function.compile(tuple(map(numba.typeof, arguments))))


def inlined(function: F) -> F:
    """A helper that is copied into its callers, where passing its many arrays would cost most."""
    return cast(F, numba.njit(inline="always")(function))


def helper(function: F, inline: bool = False) -> F:
    """A function that is compiled inside kernels and stays plain Python under `py_func`.

    Helpers allocate nothing, so they do without numba's reference counting, which would
    otherwise cost more than their bodies.
    """
    options = {"_nrt": False, "forceinline": inline, "no_cpython_wrapper": True, **_OPTIONS}
    _helpers.append(compiled := numba.njit(pipeline_class=HelperCompiler, **options)(function))
    # `register_jitable` does this too, but compiles again for each caller with other options.
    infer_global(function, numba.types.Dispatcher(compiled))
    return function


def short_helper(function: F) -> F:
    """A `helper` for inner loops, which LLVM copies into its callers whatever its size."""
    return helper(function, inline=True)


def variant(function: Kernel, exact: bool) -> Callable[..., Any]:
    """The kernel for floats, or its Python source for fractions."""
    return function.py_func if exact else function
