"""How kernels are compiled and cached."""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

try:
    from atais.wide_vectors import WidePipeline

    _PIPELINE = {"pipeline_class": WidePipeline}
except (ImportError, AttributeError):  # It rests on numba's internals, and only speed rests on it.
    _PIPELINE = {}

# Reordering would undo the range reductions in vector_math, so only sums ask for it.
_FUSED = {"contract"}
_REORDERED = {"contract", "reassoc", "nsz"}


def processor() -> str:
    """The model and the features that numba compiles for."""
    config: Any = numba.config
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return f"{name} {features}"


@cache
def _source_digest(path: str) -> str:
    """Names a kernel's files in the cache.

    numba misses edits to a callee in another file, so the callees count. So does the processor:
    a cluster's nodes share the cache, and would otherwise overwrite each other's machine code.
    """
    folder, package = Path(path).parent, Path(__file__).parent
    callees = [*sorted(folder.glob("*kernels.py")), *folder.glob("kinds.py")]
    callees += [file for above in folder.parents[:2] for file in above.glob("kernels.py")]
    shared = [package / f"{name}.py" for name in ("vector_math", "lanes", "wide_vectors")]
    sources = [*callees, *shared, Path(__file__)]
    code = b"".join(source.read_bytes() for source in sources)
    return hashlib.sha256(code + processor().encode()).hexdigest()[:12]


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += "_" + _source_digest(function.__code__.co_filename)
        # Kernels allocate nothing, which spares them reference counting on every slice.
        shared = {"error_model": "numpy", "nogil": True, "_nrt": False, **_PIPELINE, **options}
        try:
            return numba.njit(**shared)(function)
        except RuntimeError:  # Neither the installation nor the home folder can hold a cache.
            return numba.njit(**{**shared, "cache": False})(function)

    return decorate


_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Each kernel is called with one signature, so jobs that race to fill the cache write equal files.
kernel = _compiler(fastmath=_FUSED, cache=True, no_cfunc_wrapper=True)
routine = _compiler(fastmath=_FUSED, **_INTERNAL)
inlined = _compiler(fastmath=_FUSED, forceinline=True, **_INTERNAL)
reduction = _compiler(fastmath=_REORDERED, **_INTERNAL)


def aligned_zeros(*shape: int, dtype: Any = np.float64) -> np.ndarray:
    """Zeros that start on a cache line: a vector that straddles two costs double."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, dtype)
    first = -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[first : first + size].reshape(shape)
