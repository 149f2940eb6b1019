"""Running blocks of indices in turn, on threads, or through the user's map."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from .checks import whole_number
from .errors import ProblemError
from .types import Array

T = TypeVar("T")
Workers = int | Callable[..., Iterable[Any]] | None


def checked_workers(workers: Any) -> Workers:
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


def _on_threads(
    job: Callable[[Array], T], blocks: Sequence[Array], count: int
) -> Generator[tuple[int, T], None, None]:
    """Results as they come. An executor would do, but Ctrl-C can leave its locks held."""
    pending = list(enumerate(blocks))
    done: SimpleQueue[tuple[int, T] | BaseException] = SimpleQueue()

    def work() -> None:
        while True:
            try:
                i, block = pending.pop()  # High indices cost most, so the threads finish together.
            except IndexError:
                return
            try:
                done.put((i, job(block)))
            except BaseException as error:
                done.put(error)

    try:
        for _ in range(count):
            Thread(target=work).start()
        for _ in blocks:
            if isinstance(result := done.get(), BaseException):
                raise result
            yield result
    finally:
        pending.clear()


def _numbered(job: Callable[[Array], T], block: tuple[int, Array]) -> tuple[int, T]:
    """A result says which block it belongs to, since a map may return them in any order."""
    return block[0], job(block[1])


def _results(
    job: Callable[[Array], T], blocks: Sequence[Array], workers: Workers
) -> Generator[tuple[int, T], None, None]:
    if callable(workers):
        for done in workers(partial(_numbered, job), list(enumerate(blocks))):
            yield done.result() if hasattr(done, "result") else done  # Dask's map gives futures.
    elif workers is None or min(workers, len(blocks)) == 1:
        yield from enumerate(map(job, blocks))
    else:
        yield from _on_threads(job, blocks, min(workers, len(blocks)))


def _shown(results: Iterable[tuple[int, T]], blocks: Sequence[Array]) -> Iterator[tuple[int, T]]:
    from tqdm.auto import tqdm

    with tqdm(total=sum(map(len, blocks)), unit="eigenvalue") as bar:
        for i, result in results:
            bar.update(len(blocks[i]))
            yield i, result


def run_blocks(
    job: Callable[[Array], T], blocks: Sequence[Array], workers: Workers, progress: bool
) -> list[T]:
    """`job` of each block, in order."""
    if workers is None and not progress:
        return [job(block) for block in blocks]
    with closing(_results(job, blocks, workers)) as results:
        found = dict(_shown(results, blocks) if progress else results)
    if len(found) != len(blocks):
        raise ProblemError(f"workers returned {len(found)} results for {len(blocks)} jobs; give a map.")
    return [found[i] for i in range(len(blocks))]
