"""The equations that several scripts use. They also take complex arguments, for `jacobian`."""

import numpy as np

from common import Array, Field


def van_der_pol(eps: float) -> Field:
    """In Liénard's coordinates."""
    return lambda _, u: np.array([-u[1], (u[0] - u[1] ** 3 / 3 + u[1]) / eps])


def michaelis_menten(eps: float) -> Field:
    return lambda _, u: np.array([(u[0] + 0.5) * u[1] - u[0], (u[0] - (u[0] + 1) * u[1]) / eps])


def circle(t: float) -> Array:
    """The solution of `circle_ode`, and of `circle_dae` with the mass matrix diag(0, 1)."""
    return np.array([np.cos(t), np.sin(t)])


def circle_ode(t: float, state: Array) -> Array:
    (u, v), (cos, sin) = state, circle(t)
    return np.array([-v + u * v - sin * cos, u + v**2 - sin**2])


def circle_dae(t: float, state: Array) -> Array:
    (z, y), (cos, sin) = state, circle(t)
    return np.array([z**3 + z + y**2 - cos**3 - cos - sin**2, z + y * z - sin * cos])


# Kuznetsov and Krasnikov's Example 3: eps x' = (1 + t) (2.5 - x), from x = -1.
LAYER_EPS = 0.003125


def layer(t: float) -> float:
    return float(2.5 - 3.5 * np.exp(-(t + t * t / 2) / LAYER_EPS))


def layer_slope(t: float, x: float) -> float:
    return (1 + t) * (2.5 - x) / LAYER_EPS
