"""How numba compiles a kernel's helpers: each once, and only as far as a kernel needs.

Left to itself, numba links every helper with all that it calls, optimises the lot, and makes
machine code that never runs, since a kernel has its own copy. So it works on the innermost helpers
again at each level of calls.
"""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class HelperCompiler(Compiler):  # type: ignore[misc]
    """For numba's option `pipeline_class`."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _HelperCode(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _HelperCode(JITCodeLibrary):  # type: ignore[misc]
    def add_llvm_module(self, module: Any) -> None:
        """Optimise the helper's own code. Without this, the solvers are up to 3 times slower."""
        super().add_llvm_module(module)
        super()._optimize_final_module()

    def _optimize_final_module(self) -> None:
        """By now its callees are linked in. The kernel will optimise them all together."""

    def _finalize_final_module(self) -> None:
        """Set aside the copy that callers link, and make no machine code of the original."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
