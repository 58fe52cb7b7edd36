"""Limits of models with fast reactions, from the full model at several values of epsilon."""

from collections.abc import Callable

import numpy as np

from common import Array, confirm, integrate

TEST = "tests/reduction/reactions.rs"
SHEETS = "tests/reduction/sheets.rs"
# A quartic through these gives the limit to eleven digits, and its slope to eight.
EPSILONS = 2e-3 / 2.0 ** np.arange(5)

Rates = Callable[[Array, float], list[float]]


def expand(rates: Rates, start: list[float], end: float, share: float = 1) -> tuple[Array, Array]:
    """The state at `end` as epsilon goes to zero, and its slope. `share` shrinks the epsilons."""

    def solve(eps: float) -> Array:
        return integrate(lambda _, u: np.array(rates(u, eps)), start, end)

    terms = np.polyfit(EPSILONS / EPSILONS[0], [solve(eps) for eps in share * EPSILONS], 4)
    return terms[-1], terms[-2] / (share * EPSILONS[0])


def enzyme(u: Array, eps: float) -> list[float]:
    binding = (u[0] * u[1] - u[2] / 2) / eps
    return [-binding, u[2] - binding, binding - u[2]]


def disposition(u: Array, eps: float) -> list[float]:
    binding = (u[0] * u[1] - u[2] / 10) / eps
    return [-binding - u[0] / 5, 1 - u[1] - binding, binding - u[2] / 2]


def cycle(u: Array, eps: float) -> list[float]:
    a, b, c = u
    return [(b + c - 3 * a) / eps - 2 * a * a, (2 * a + c - 4 * b) / eps, (a + 3 * b - 2 * c) / eps]


def little_enzyme(u: Array, eps: float) -> list[float]:
    s, c = u
    return [c * (s + 0.5) / eps - s, s - c * (s + 1) / eps]


def epidemic(u: Array, eps: float) -> list[float]:
    s, i = u
    return [1 - 1.1 * s - i - 2 * s * i / eps, (2 * s - 1) * i / eps + s / 10]


if __name__ == "__main__":
    for model, first, time in [(enzyme, [2.0, 1, 0], 1), (disposition, [5.0, 1, 0], 4)]:
        limit, slope = expand(model, first, time)
        confirm(TEST, f"{model.__name__}, limit", limit, ".10f")
        confirm(TEST, f"{model.__name__}, slope", slope, ".7f")
    confirm(TEST, "cycle, slope", expand(cycle, [1, 0, 0], 5)[1], ".7f")
    limit, slope = expand(little_enzyme, [1, 0], 1)
    confirm(SHEETS, "little enzyme, limit", limit[:1], ".10f")
    confirm(SHEETS, "little enzyme, slope", slope, ".7f")
    limit, slope = expand(epidemic, [0.9, 0.1], 0.25, 0.25)
    confirm(SHEETS, "epidemic, limit", limit[:1], ".10f")
    confirm(SHEETS, "epidemic, slope", slope, ".6f")
