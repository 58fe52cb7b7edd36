"""A fast oscillation, stroboscopic averaging of it, and a perturbed recurrence."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from common import Array, Field, confirm, distance

SOURCE = "tests/transforms/averaging.rs"
START = np.array([0.5, 0.0])


def oscillator(eps: float) -> Field:
    return lambda _, u: np.array([u[1] / eps, -u[0] / eps + (1 - u[0] ** 2) * u[1]])


def rotating(eps: float) -> Field:
    """The oscillator in a frame that turns with it. The frames agree after whole periods."""

    def field(t: float, u: Array) -> Array:
        cos, sin = np.cos(t / eps), np.sin(t / eps)
        q, p = cos * u[0] + sin * u[1], cos * u[1] - sin * u[0]
        damping = (1 - q * q) * p
        return np.array([-sin * damping, cos * damping])

    return field


def rk4(field: Field, u: Array, end: float, steps: int) -> Array:
    h = end / steps
    for step in range(steps):
        t = step * h
        k1 = field(t, u)
        k2 = field(t + h / 2, u + h / 2 * k1)
        k3 = field(t + h / 2, u + h / 2 * k2)
        u = u + h / 6 * (k1 + 2 * k2 + 2 * k3 + field(t + h, u + h * k3))
    return u


def averaged(frame: Callable[[float], Field], eps: float) -> Array:
    """Sixteen outer steps on central differences over a period, each side in 32 inner steps."""
    period, fast = 2 * np.pi * eps, frame(eps)

    def field(_: float, u: Array) -> Array:
        return (rk4(fast, u, period, 32) - rk4(fast, u, -period, 32)) / (2 * period)

    return rk4(field, START, 2, 16)


def oscillation(periods: int) -> None:
    eps = 1 / (np.pi * periods)
    run = solve_ivp(rotating(eps), (0, 2), START, "DOP853", rtol=1e-12, atol=1e-13, max_step=eps)
    end = run.y[:, -1]
    confirm(SOURCE, f"after {periods} periods", end, ".9f")
    confirm(SOURCE, "error in the rotating frame", distance(averaged(rotating, eps), end), ".3e")
    confirm(SOURCE, "error in the fixed frame", distance(averaged(oscillator, eps), end), ".1e")


def recurrence() -> None:
    source = "tests/analysis/recurrence.rs"
    power = np.linalg.matrix_power
    a, b = np.array([[0.0, -1], [1, 0]]), np.array([[1.0, 2], [0, 3]])
    # `a` is a quarter turn, so the mean is over four steps, and a^1000 is the identity.
    mean = np.mean([power(a, -k - 1) @ b @ power(a, k) for k in range(4)], axis=0)
    limit, direct = expm(mean)[:, 0], power(a + 1e-3 * b, 1000)[:, 0]
    confirm(source, "averaged, and step by step", [limit, direct], ".10f")
    confirm(source, "difference / eps", distance(limit, direct) / 1e-3, ".2f")


if __name__ == "__main__":
    oscillation(100)
    oscillation(1000)
    recurrence()
