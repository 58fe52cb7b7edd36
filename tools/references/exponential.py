"""Errors of exponential and exponentially fitted methods with fixed steps."""

from math import factorial

import mpmath
import numpy as np
from scipy.optimize import minimize_scalar

from common import Array, confirm, distance, jacobian, newton
from problems import LAYER_EPS, layer, layer_slope

SOURCE = "tests/methods/exponential.rs"


def phi(order: int, matrix: Array) -> Array:
    """By its closed form in 60 digits, which leaves enough after cancellation."""
    with mpmath.workdps(60):
        z = mpmath.matrix(matrix.tolist())
        value = mpmath.expm(z)
        for k in range(order):
            value = z**-1 * (value - mpmath.eye(len(matrix)) / factorial(k))
        return np.array(value.tolist(), float)


def weight(q: float) -> float:
    """That of the end of the step, for which the theta method is exact on exp(q)."""
    return float(1 / q - 1 / np.expm1(q))


def fitted_error(steps: int) -> float:
    """The weight is fitted to the Jacobian at the start of each step."""
    h, x, worst = 1 / steps, -1.0, 0.0
    for step in range(steps):
        t = step * h
        theta, rate = weight(-h * (1 + t) / LAYER_EPS), h * (1 + t + h) / LAYER_EPS
        x = (x + h * (1 - theta) * layer_slope(t, x) + theta * rate * 2.5) / (1 + theta * rate)
        worst = max(worst, abs(x - layer(t + h)))
    return worst


def best_weight() -> None:
    q = -np.logspace(-2, 9, 100_000)

    def worst(theta: float) -> float:
        return distance((1 + (1 - theta) * q) / (1 - theta * q), np.exp(q))

    best = round(minimize_scalar(worst, bounds=(0.5, 1), options={"xatol": 1e-8}).x, 4)
    confirm("tests/analysis/stability.rs", "best weight, its error", [best, worst(best)], ".4f")


def exprb43_error(eps: float, steps: int) -> float:
    """Hochbruck, Ostermann and Schweitzer's method on Kaps's problem."""

    def field(u: Array) -> Array:
        return np.array([u[1] - u[0] - u[0] ** 2, (u[0] ** 2 - (1 + 2 * eps) * u[1]) / eps])

    def remainder(change: Array) -> Array:
        """What the linearisation leaves out, which is exactly quadratic."""
        return np.array([-(change[0] ** 2), change[0] ** 2 / eps])

    h, u = 1 / steps, np.ones(2)
    for _ in range(steps):
        z, slope = h * jacobian(field, u), field(u)
        phi1, phi3, phi4 = (phi(order, z) for order in (1, 3, 4))
        second = remainder(h / 2 * phi(1, z / 2) @ slope)
        third = remainder(h * phi1 @ (slope + second))
        u = u + h * (
            phi1 @ slope + (16 * phi3 - 48 * phi4) @ second + (12 * phi4 - 2 * phi3) @ third
        )
    return distance(u, np.exp([-1, -2]))


def adams_error(nodes: list[int], steps: int) -> float:
    """Interpolates the nonlinear part at `nodes`, in steps from the present, from exact starts."""

    def exact(t: float) -> Array:
        return np.array([np.sin(t), np.cos(t)])

    def nonlinear(t: float, u: Array) -> Array:
        sin, cos = exact(t)
        return np.array([2 * sin + u @ u - 1, 999 * (cos - sin) + u[0] * u[1] - sin * cos])

    h = 1 / steps
    z = h * np.array([[-2.0, 1], [998, -999]])
    moments = np.array([factorial(k) * phi(k + 1, z) for k in range(len(nodes))])
    weights = np.tensordot(np.linalg.inv(np.vander(nodes, increasing=True)), moments, (0, 0))
    decay, states = phi(0, z), [exact(step * h) for step in range(1 - min(nodes))]

    def residual(new: Array) -> Array:
        now, known = len(states) - 1, [*states, new]
        terms = [w @ nonlinear((now + k) * h, known[now + k]) for k, w in zip(nodes, weights)]
        return np.array(new - decay @ states[now] - h * sum(terms))

    while len(states) <= steps:
        states.append(newton(residual, states[-1]))
    return distance(states[-1], exact(1))


if __name__ == "__main__":
    confirm(SOURCE, "weights", [weight(-1), weight(-10)], ".12f")
    confirm(SOURCE, "fitted", [fitted_error(100), fitted_error(1000)], ".3e")
    best_weight()
    confirm(SOURCE, "exprb43, eps = 1", exprb43_error(1, 20), ".3e")
    confirm(SOURCE, "exprb43, eps = 1e-6", exprb43_error(1e-6, 20), ".1e")
    for nodes in ([0], [0, -1], [0, -1, -2], [0, -1, -2, -3], [1, 0]):
        coarse, fine = adams_error(nodes, 40), adams_error(nodes, 80)
        confirm(SOURCE, f"Adams on {nodes}", coarse, ".3e")
        confirm(SOURCE, "its order", np.log2(coarse / fine), ".2f")
