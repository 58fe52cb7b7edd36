"""Slow manifolds and expansions in epsilon, from the full models and from formulas derived by hand."""

import numpy as np
from scipy.integrate import solve_ivp

from common import Array, confirm, crossings, distance, integrate, newton
from problems import michaelis_menten, van_der_pol


def manifolds() -> None:
    """A solution that starts far enough upstream has reached the manifold to rounding."""
    for eps in (1e-2, 1e-3):
        _, states = crossings(michaelis_menten(eps), [1.2, 0.55], 1, lambda _, u: u[0] - 1)
        confirm("tests/analysis/time_scales.rs", f"z(1), eps = {eps}", states[0, 1], ".12f")
    _, states = crossings(van_der_pol(1e-3), [1, 2.1], 0.3, lambda _, u: u[0] - 2 / 3)
    confirm("tests/reduction/manifold.rs", "z(2/3)", states[0, 1], ".12f")


def reduced_van_der_pol() -> None:
    """On a branch, ln z - z^2/2 - t is constant."""
    (z,) = newton(lambda z: np.log(z / 2) - (z * z - 4) / 2 - 0.5, np.array([2.0]))
    confirm("tests/reduction/embedding.rs", "state at t = 0.5", [z**3 / 3 - z, z], ".12f")
    confirm("tests/reduction/layers.rs", "z at t = 0.5", z, ".12f")


def outer_fast(y0: float, y1: float) -> tuple[float, float]:
    """The terms of Michaelis and Menten's z, from those of y."""
    return y0 / (1 + y0), y1 / (1 + y0) ** 2 + y0 / (2 * (1 + y0) ** 4)


def outer(t: float) -> Array:
    """The rows are the terms of order 0 and 1 of (y, z)."""

    def field(_: float, y: Array) -> Array:
        z0, z1 = outer_fast(*y)
        return np.array([(y[0] + 0.5) * z0 - y[0], (z0 - 1) * y[1] + (y[0] + 0.5) * z1])

    # The layer takes 3/8 eps from y.
    y = solve_ivp(field, (0, t), np.array([1, -3 / 8]), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    return np.array([y, outer_fast(*y)]).T


def inner(tau: float) -> Array:
    """The layer's corrections to `outer`, at tau = t / eps (O'Malley's and Vasil'eva's method)."""
    decay, z1 = np.exp(-2 * tau), outer_fast(1, -3 / 8)[1]
    fast = 3 / 32 * (1 - decay) - tau**2 / 16 - z1
    return np.array([[0, -decay / 2], [3 / 8 * decay, fast * decay]])


def composite_expansion() -> None:
    source = "tests/reduction/layers.rs"
    leading, first = outer(1)
    confirm(source, "leading terms at t = 1", leading, ".10f")
    confirm("tests/reduction/embedding.rs", "leading terms at t = 1", leading, ".10f")
    confirm(source, "first terms, negated", -first, ".10f")
    eps = 1e-3
    times = np.union1d(np.linspace(0, 1, 101), np.linspace(0, 10 * eps, 101).round(12))[1:]
    start = np.array([1.0, 0.0])
    run = solve_ivp(michaelis_menten(eps), (0, 1), start, "Radau", times, rtol=1e-12, atol=1e-14)
    terms = np.array([outer(t) + inner(t / eps) for t in times])
    confirm(source, "error / eps", distance(terms[:, 0], run.y.T) / eps, ".2f")
    confirm(
        source, "error / eps^2", distance(terms[:, 0] + eps * terms[:, 1], run.y.T) / eps**2, ".3f"
    )


def extrapolation() -> None:
    source = "tests/analysis/time_scales.rs"
    truth, near, far = (integrate(michaelis_menten(eps), [1, 0], 1) for eps in (1e-4, 0.01, 0.02))
    line = near + (far - near) * (1e-4 - 0.01) / 0.01
    confirm(source, "state for eps = 1e-4", truth, ".10f")
    confirm(source, "errors of the line", np.abs(line - truth), ".2e")


if __name__ == "__main__":
    manifolds()
    reduced_van_der_pol()
    composite_expansion()
    extrapolation()
