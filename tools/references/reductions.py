"""Limits of slow-fast models, with the fast variables eliminated by hand."""

import math

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from common import Array, confirm, integrate

TEST = "tests/reduction/faults.rs"


def bound(first: Array | float, second: Array | float, constant: float) -> Array:
    """The complex of a one-to-one binding, given the two totals and the dissociation constant."""
    total = first + second + constant
    return np.asarray(2 * first * second / (total + np.sqrt(total**2 - 4 * first * second)))


def total_qssa() -> None:
    confirm(TEST, "total QSSA", integrate(lambda _, s: -bound(s, 10, 1), [20], 2), ".11f")


def disposition() -> None:
    def field(_: float, totals: Array) -> Array:
        c = bound(totals[0], totals[1], 0.011)
        ligand, receptor = totals - c
        return np.array([-0.15 * ligand - 0.3 * c, 1.1 - 0.9 * receptor - 0.3 * c])

    totals = np.array([0, 1.1 / 0.9])
    for duration in (20, 20, 10):
        totals = integrate(field, totals + [10, 0], duration)
    confirm(TEST, "disposition", totals[0] - bound(totals[0], totals[1], 0.011), ".13f")


def buffered_line() -> None:
    cells = 200

    def field(_: float, totals: Array) -> Array:
        free = np.pad(totals - bound(totals, 5, 0.5), 1, "edge")
        return np.asarray(0.05 * cells**2 * np.diff(free, 2))

    start = 0.1 + 4 * np.exp(-(((np.arange(cells) + 0.5) / cells / 0.1) ** 2))
    total = integrate(field, start, 1)[0]
    confirm(TEST, "buffered line", total - bound(total, 5, 0.5), ".11f")


def joint() -> None:
    def field(_: float, u: Array) -> Array:
        return np.array([u[1], -math.sin(u[0]) / 2 - u[0] - u[1]])

    confirm(TEST, "joint", integrate(field, [1, 0], 5)[0], ".11f")

    def elastic(_: float, u: Array) -> Array:
        (q, p, z, w), eps, b = u, 0.01, 1e-3
        torque = -math.sin(q) - 2 * z - 2 * b * w + 2 * q + 2 * p
        return np.array([p, -math.sin(q) - z - b * w, w / eps, torque / eps])

    run = solve_ivp(elastic, (0, 5), np.array([1.0, 0, 0, 0]), "DOP853", rtol=1e-10, atol=1e-12)
    confirm("tests/reduction/trust.rs", "joint with little damping", run.y[2, -1], ".2f")


def predator() -> None:
    """On its branch `y = (1 - x)(0.3 + x)`. On the axis the rate of growth is `1 - y/0.3`."""

    def slowness(x: float) -> float:
        return (0.7 - 2 * x) / ((1 - x) * (0.3 + x) * (x / (0.3 + x) - 0.4))

    fold, peak = quad(slowness, 0.9, 0.35, epsabs=1e-13)[0], 0.65**2
    delay = brentq(lambda s: s + peak / 0.12 * math.expm1(-0.4 * s), 0.5, 5, xtol=1e-14)
    confirm(TEST, "fold", fold, ".10f")
    confirm(TEST, "exit", [fold + delay, peak * math.exp(-0.4 * delay)], ".6f")


if __name__ == "__main__":
    total_qssa()
    disposition()
    buffered_line()
    joint()
    predator()
