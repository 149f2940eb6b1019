"""Timing two jobs in turn, and printing the rows."""

import time

import numpy as np


def median_times(*jobs, seconds=0.5, rounds=10):
    """The median time of each job. They take turns, so that a slow spell of the machine hits all alike."""
    samples = [[] for _ in jobs]
    for _ in range(rounds):
        for job, own in zip(jobs, samples, strict=True):
            end = time.perf_counter() + seconds / rounds
            while (start := time.perf_counter()) < end:
                job()
                own.append(time.perf_counter() - start)
    return [float(np.median(own)) for own in samples]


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


def race_heading():
    heading("workload", "peer", "chebfd", "peer", "ratio", "chebfd's error", "peer's error")


def race(name, peer_name, ours, theirs, reference, **timing):
    """Print a row for two jobs that return the same values, and return the ratio of their times."""
    errors = [f"{relative_error(job(), reference):.0e}" for job in (ours, theirs)]
    own, other = median_times(ours, theirs, **timing)
    row(name, peer_name, duration(own), duration(other), times(other / own), *errors)
    return other / own
