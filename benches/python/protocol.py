"""The loop of a worker; see the crate `protocol`."""

import os
import sys
import time
from collections.abc import Callable

Solve = Callable[[float], list[float]]


def serve(name: str, description: str, prepare: Callable[[], dict[str, Solve]]) -> None:
    """Offers each method on the workload `name`, until standard input closes."""
    # The packages print their warnings, which must not reach the pipe.
    pipe = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    offers = prepare()
    print(description, "\t".join(f"{method}/{name}" for method in offers), sep="\n", file=pipe)
    os.dup2(1, 2)
    for line in sys.stdin:
        offer, rtol, repeats, with_state = line.split()
        solve, before = list(offers.values())[int(offer)], time.thread_time()
        try:
            states = [solve(float(rtol)) for _ in range(int(repeats))]
        except RuntimeError as error:
            print("failed", " ".join(str(error).split())[:200], file=pipe)
            continue
        seconds = (time.thread_time() - before) / len(states)
        print(seconds, *map(float, states[0] if with_state == "true" else []), file=pipe)
