"""What the benchmarks of the analysis share."""

import statistics
import time
import tracemalloc

HEADER = "| Work | Ours | Peer | Ratio | Note |\n|---|---|---|---|---|"


def timed(work, repeats):
    """The median time and the result, after a call that loads the kernels if there are repeats."""
    times = []
    for _ in range(repeats + (repeats > 1)):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[repeats > 1 :]), result


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(title, ours, theirs, note=""):
    print(f"| {title} | {ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2g} | {note} |", flush=True)
