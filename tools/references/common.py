"""What the scripts share: a tight integrator, and the comparison with a test's numbers."""

import re
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
Field = Callable[[float, Array], Array]

ROOT = Path(__file__).resolve().parents[2]
# Near the least that SciPy accepts.
RTOL = 1e-13


def confirm(source: str, label: str, values: ArrayLike, style: str) -> None:
    """Prints the values in a format such as `.3e`, and exits unless `source` has each of them."""
    literals = re.findall(r"-?\d+\.\d+(?:e-?\d+)?|\b\d+\b", (ROOT / source).read_text("utf-8"))
    known = {float(literal) for literal in literals}
    texts = [format(value, style) for value in np.ravel(values)]
    print(f"{source}: {label}: {', '.join(texts)}")
    if missing := [text for text in texts if float(text) not in known]:
        sys.exit(f"{source} does not have {', '.join(missing)}")


def integrate(field: Field, start: ArrayLike, end: float, atol: float = 1e-14) -> Array:
    """The state at `end`, from t = 0, by SciPy's Radau."""
    run = solve_ivp(field, (0, end), np.array(start, float), "Radau", rtol=RTOL, atol=atol)
    assert run.success, run.message
    return np.array(run.y[:, -1], float)


def crossings(
    field: Field, start: ArrayLike, end: float, event: Callable[[float, Array], float]
) -> tuple[Array, Array]:
    """The times and the states at which `event` changes sign."""
    run = solve_ivp(
        field, (0, end), np.array(start, float), "Radau", events=event, rtol=RTOL, atol=1e-14
    )
    assert run.success and run.t_events is not None and run.y_events is not None
    return np.array(run.t_events[0], float), np.array(run.y_events[0], float)


def jacobian(function: Callable[[Array], Array], at: Array) -> Array:
    """By complex steps, which are exact to rounding for an analytic function."""
    step = 1e-100
    return np.array([function(at + 1j * step * unit).imag / step for unit in np.eye(len(at))]).T


def newton(residual: Callable[[Array], Array], guess: Array) -> Array:
    """A root, to rounding."""
    for _ in range(50):
        change = np.linalg.solve(jacobian(residual, guess), residual(guess))
        guess = guess - change
        # Convergence is quadratic, so the next change would be below rounding.
        if np.abs(change).max() < 1e-10 * (1 + np.abs(guess).max()):
            return guess
    raise ArithmeticError("Newton's method does not converge")


def distance(a: ArrayLike, b: ArrayLike) -> float:
    return float(np.abs(np.asarray(a) - np.asarray(b)).max())
