"""Calling the program stiff, several times at once."""

import csv
import os
import queue
import subprocess
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Item = TypeVar("Item")
SECONDS_PER_RUN = 900


class Refused(Exception):
    """The importer named a feature that it does not support."""


class Failed(Exception):
    """Any other error."""


@dataclass
class Program:
    path: Path
    cache: Path
    debug: bool

    def run(self, file: Path, *options: object) -> tuple[list[str], Array]:
        """The labels and the rows of a run, without the time."""
        command = [self.path, "run", file, *options, *(["--debug"] if self.debug else [])]
        try:
            done = subprocess.run(
                [str(word) for word in command],
                capture_output=True,
                text=True,
                timeout=SECONDS_PER_RUN,
                env={**os.environ, "STIFF_CACHE": str(self.cache)},
                check=False,
            )
        except subprocess.TimeoutExpired as error:
            raise Failed("timed out") from error
        if done.returncode != 0:
            message = " ".join(done.stderr[done.stderr.find("error: ") :].split())[:400]
            raise (Refused if "not supported: " in message else Failed)(message)
        header, *rows = csv.reader(done.stdout.splitlines())
        return header[1:], np.array(rows, dtype=np.float64)[:, 1:]


def each(
    programs: list[Program], items: Iterable[Item], check: Callable[[Program, Item], str]
) -> Iterator[tuple[Item, str]]:
    """The verdict on each item. Every program has a cache of its own, since builds in one take turns."""
    idle: queue.Queue[Program] = queue.Queue()
    for program in programs:
        idle.put(program)

    def verdict(item: Item) -> tuple[Item, str]:
        program = idle.get()
        try:
            return item, check(program, item)
        except Refused as error:
            return item, f"refused {error}"
        except Failed as error:
            return item, f"FAILED {error}"
        finally:
            idle.put(program)

    with ThreadPoolExecutor(len(programs)) as pool:
        yield from pool.map(verdict, items)


def distance(ours: Array, theirs: Array) -> float:
    """The largest difference in any column, over that column's largest value.

    A column that stays below 1e-9 of the largest of all is measured against that.
    """
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    sizes = np.where(np.isfinite(theirs), np.abs(theirs), 0.0).max(axis=0)
    sizes = np.maximum(sizes, 1e-9 * sizes.max() + 1e-300)
    with np.errstate(invalid="ignore"):
        gaps = np.where(same, 0.0, np.abs(ours - theirs) / sizes)
    return float(np.nan_to_num(gaps, nan=np.inf).max())
