"""Errors of Rosenbrock methods and of Tsit5 with fixed steps, at the nodes and between them.

The coefficients are published tables, which are read from the runtime. The steps are written here.
"""

import ast
import re
from collections.abc import Callable

import numpy as np

from common import ROOT, Array, Field, confirm, distance, jacobian
from problems import circle, circle_dae, circle_ode

# From the time, the state and the step size to the solution at each fraction of the step.
Step = Callable[[float, Array, float], Callable[[float], Array]]


def table(file: str, name: str) -> Array:
    """A field or a constant of a Rust file. Short rows are filled with zeros."""
    (path,) = (ROOT / "stiff-runtime").rglob(file)
    found = re.search(
        rf"\b{name}: (?:[^=\n]*= )?(.*?)[,;]\n(?! {{8}}| *[&\[\]])",
        path.read_text("utf-8"),
        re.DOTALL,
    )
    assert found, f"{file} has no {name}"
    rows = ast.literal_eval(found[1].replace("&", ""))
    if isinstance(rows, list) and isinstance(rows[0], list):
        width = max(len(rows), *map(len, rows))
        rows = [row + [0] * (width - len(row)) for row in rows]
    return np.array(rows, float)


def rosenbrock(file: str, field: Field, mass: Array) -> Step:
    """Hairer and Wanner, section IV.7, in the variables that need no product with the Jacobian."""
    names = ("gamma", "a", "coupling", "c", "d", "b", "dense")
    gamma, a, coupling, c, d, b, dense = (table(file, name) for name in names)

    def step(t: float, u: Array, h: float) -> Callable[[float], Array]:
        partials = jacobian(lambda v: field(v[0], v[1:]), np.array([t, *u]))
        matrix, k = mass / (gamma * h) - partials[:, 1:], np.zeros((len(c), len(u)))
        for i in range(len(c)):
            known = mass @ (coupling[i] @ k) / h + h * d[i] * partials[:, 0]
            k[i] = np.linalg.solve(matrix, field(t + c[i] * h, u + a[i] @ k) + known)
        change = b @ k[: len(b)]
        return lambda s: u + s * (change + (1 - s) * s ** np.arange(len(dense)) @ dense @ k)

    return step


def tsit5(t: float, u: Array, h: float) -> Callable[[float], Array]:
    c, a, dense = (table("tsit5.rs", name) for name in ("NODES", "ROWS", "DENSE"))
    k = np.zeros((len(c), len(u)))
    for i in range(len(c)):
        k[i] = circle_ode(t + c[i] * h, u + h * a[i] @ k)
    return lambda s: u + h * s ** np.arange(1, len(dense) + 1) @ dense @ k


def errors(step: Step, steps: int) -> Array:
    """The largest at the nodes, and at the quarters between them."""
    h, u, found = 1 / steps, circle(0), []
    for index in range(steps):
        at = step(index * h, u, h)
        found.append([distance(at(s), circle((index + s) * h)) for s in (1, 0.25, 0.5, 0.75)])
        u = at(1)
    return np.array([np.max(found, axis=0)[0], np.max(found, axis=0)[1:].max()])


if __name__ == "__main__":
    confirm("tests/reduction/tsit5.rs", "Tsit5", errors(tsit5, 16), ".3e")
    for method in ("rodas3p", "rodas4p", "rodas5p", "rodas6p"):
        for kind, field, mass in (("ODE", circle_ode, 1.0), ("DAE", circle_dae, 0.0)):
            step = rosenbrock(f"{method}.rs", field, np.diag([mass, 1]))
            coarse, medium, fine = (errors(step, steps) for steps in (16, 32, 64))
            confirm("tests/solving/orders.rs", f"{method}, {kind}", coarse, ".3e")
            confirm("tests/solving/orders.rs", "its orders", np.log2(medium / fine), ".1f")
