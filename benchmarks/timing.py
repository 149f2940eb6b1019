"""Timing two jobs in turn, and printing the rows."""

import time

import numpy as np


def best_times(*jobs, seconds=0.6, rounds=3):
    """The least time of each job. They take turns, so that a slow spell of the machine hits all alike."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            end = time.perf_counter() + seconds / rounds
            while True:
                start = time.perf_counter()
                job()
                best[i] = min(best[i], time.perf_counter() - start)
                if time.perf_counter() > end:
                    break
    return best


def relative_error(values, reference):
    """The worst error, relative to the value or to a hundredth of the median if that is larger."""
    values, reference = np.asarray(values), np.asarray(reference)
    if values.shape != reference.shape:
        return np.inf
    return np.max(abs(values - reference) / np.maximum(abs(reference), np.median(abs(reference)) / 100))


def heading(*columns):
    print("\n| " + " | ".join(columns) + " |\n|" + " --- |" * len(columns), flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def times(ratio):
    return f"{ratio:.0f}×" if ratio >= 20 else f"{ratio:.2g}×"
