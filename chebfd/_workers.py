"""Running blocks of indices in turn, on threads, or through the user's map."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from ._errors import ProblemError, whole_number
from ._types import Array

T = TypeVar("T")
Workers = int | Callable[..., Iterable[Any]] | None


def checked(workers: Any) -> Workers:
    """`workers` as a number of threads or a map."""
    if workers is None or callable(workers):
        return workers  # type: ignore[no-any-return]
    if hasattr(workers, "map"):
        raise ProblemError(f"workers={workers!r} is not callable; give its map method.")
    if (count := whole_number("workers", workers, -1, 4096)) == 0:
        raise ProblemError("workers=0 leaves no one to work; give a number of threads, or -1 for all.")
    if count > 0:
        return count
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _results(job: Callable[[Array], T], blocks: Sequence[Array], workers: Workers) -> Iterator[T]:
    if callable(workers):
        # Dask's map gives futures.
        yield from (done.result() if hasattr(done, "result") else done for done in workers(job, list(blocks)))
    elif workers is None or min(workers, len(blocks)) == 1:
        yield from map(job, blocks)
    else:
        pool = ThreadPoolExecutor(workers)
        try:
            yield from pool.map(job, blocks)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def run(job: Callable[[Array], T], blocks: Sequence[Array], workers: Workers, progress: bool) -> list[T]:
    """`job` of each block, in order."""
    if not progress:
        return list(_results(job, blocks, workers))
    from tqdm.auto import tqdm

    results = []
    with tqdm(total=sum(map(len, blocks)), unit="eigenvalue") as bar:
        for block, result in zip(blocks, _results(job, blocks, workers), strict=True):
            results.append(result)
            bar.update(len(block))
    return results
