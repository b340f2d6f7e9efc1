"""Rows of work spread over threads.

Waking a sleeping thread can take as long as a batch does, so between batches each side watches a
flag for a moment instead. The flags only save time: the executor alone orders the work.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from atais.compiled import kernel

# Each is a count of batches, on a cache line of its own. Workers' flags follow the caller's.
_STRIDE = 8
# Reads of a flag: a few milliseconds before giving up, and some tens of microseconds for the
# other side to let go of the interpreter's lock.
_PATIENCE, _COURTESY = 6_000_000, 100_000


def _read_afresh(typing: Any, flags: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(flags)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return types.int64(flags, types.intp), build


_read: Any = intrinsic(_read_afresh)


@kernel
def _post_and_watch(flags: np.ndarray, own: int, posted: int, other: int, awaited: int) -> int:
    """Without the interpreter's lock: raise one flag, and wait a little for another."""
    flags[own], seen = posted, 0
    for _ in range(_PATIENCE):
        if _read(flags, other) >= awaited:
            break
    for _ in range(_COURTESY if own else 0):
        seen += _read(flags, other)
    return seen


def usable_threads(wanted: int) -> int:
    """No more than this process has cores: a thread that watches a flag would hold up the rest."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(wanted, cores or 1))


@cache
def team(threads: int) -> tuple[list[ThreadPoolExecutor], np.ndarray]:
    """The workers beside the caller, and everyone's flags."""
    flags = np.zeros(_STRIDE * threads, np.int64)
    _post_and_watch(flags, 0, 0, 0, 0)
    return [ThreadPoolExecutor(1) for _ in range(threads - 1)], flags


# A forked child has none of its parent's threads.
os.register_at_fork(after_in_child=team.cache_clear)


def split_rows(work: Callable[[slice], None], rows: int, threads: int) -> None:
    """Call `work` on disjoint slices that cover `rows`, one for each thread."""
    if threads <= 1 or rows <= 1:
        work(slice(0, rows))
        return
    workers, flags = team(threads)
    batch, pending = int(flags[0]) + 1, []
    for k, worker in enumerate(workers, 1):
        pending.append(worker.submit(work, slice(rows * (k - 1) // threads, rows * k // threads)))
        worker.submit(_post_and_watch, flags, _STRIDE * k, batch, 0, batch + 1)
    flags[0] = batch
    work(slice(rows * (threads - 1) // threads, rows))
    for k, future in enumerate(pending, 1):
        _post_and_watch(flags, 0, batch, _STRIDE * k, batch)
        future.result()
