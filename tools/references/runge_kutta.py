"""Errors of Runge-Kutta methods and BDF with fixed steps, by Newton's method on all stages."""

from collections.abc import Callable
from math import hypot

import numpy as np
from numpy.polynomial import Legendre

from common import Array, Field, confirm, distance, newton
from problems import circle, circle_dae, layer, layer_slope

TABLES = "examples/published_tables"
Tableau = tuple[Array, Array]


def family(name: str, s: int) -> Tableau:
    """From the nodes and the simplifying conditions (Hairer and Wanner, section IV.5)."""
    lower = {"Gauss": [0, 0], "Radau IIA": [0, -1], "Radau IA": [0, 1], "Lobatto IIIC": [-1, 0]}
    c = (np.sort(Legendre(([0] * s + lower[name] + [1])[2:]).roots().real) + 1) / 2
    powers, k = np.vander(c, increasing=True), np.arange(1, s + 1)
    b = np.linalg.solve(powers.T, 1 / k)
    integrals = c[:, None] ** k / k
    if name == "Radau IA":
        return np.linalg.solve(powers.T * b, (b[:, None] * (1 / k - integrals)).T), b
    if name == "Lobatto IIIC":
        # A constant first column takes the place of the last condition.
        powers[:, -1], integrals[:, -1] = np.eye(s)[0], b[0]
    return np.linalg.solve(powers.T, integrals.T).T, b


def run(
    tableau: Tableau, field: Field, mass: Array, exact: Callable[[float], Array], times: Array
) -> Array:
    """The states at `times` for diag(mass) u' = field, by the epsilon-embedding method.

    The exact solution gives the start, and the guesses for Newton's method.
    """
    a, b = tableau
    inverse, c = np.linalg.inv(a), a.sum(axis=1)

    def step(t: float, h: float, u: Array) -> Array:
        def residual(flat: Array) -> Array:
            changes = flat.reshape(len(b), -1)
            slopes = np.array([field(t + h * node, u + z) for node, z in zip(c, changes)])
            return np.ravel(inverse @ changes * mass - h * slopes)

        guess = np.ravel([exact(t + h * node) - u for node in c])
        return np.array(u + b @ inverse @ newton(residual, guess).reshape(len(b), -1))

    states = [exact(times[0])]
    for t, h in zip(times, np.diff(times)):
        states.append(step(t, h, states[-1]))
    return np.array(states)


def cubic_errors(tableau: Tableau, steps: int) -> Array:
    """Those of y, of z when embedded, and of z in the state space form."""

    def field(_: float, u: Array) -> Array:
        return np.array([-(u[1] ** 2), u[0] ** 2 - u[1] ** 3])

    # The stages satisfy the constraint, so y is that of the state space form.
    times = np.linspace(0, 3, steps + 1)
    y, z = run(
        tableau, field, np.array([1.0, 0]), lambda t: (1 + t / 3) ** np.array([-3.0, -2]), times
    )[-1]
    return np.array([abs(y - 1 / 8), abs(z - 1 / 4), abs(y ** (2 / 3) - 1 / 4)])


def hairer_wanner() -> None:
    source = f"{TABLES}/hairer_wanner.rs"
    stages = {
        "Radau IIA": (1, 2, 3),
        "Lobatto IIIC": (2, 3),
        "Radau IA": (2, 3),
        "Gauss": (1, 2, 3),
    }
    for name, counts in stages.items():
        for s in counts:
            confirm(source, f"{name} {s}", cubic_errors(family(name, s), 16), ".3e")
    radau = cubic_errors(family("Radau IIA", 3), 16)
    confirm("tests/solving/orders.rs", "Radau IIA 3", radau[:2], ".3e")
    gamma = (3 - 3**0.5) / 6
    sdirk = np.array([[gamma, 0], [1 - 2 * gamma, gamma]]), np.array([0.5, 0.5])
    confirm(source, "SDIRK 3", [*cubic_errors(sdirk, 16), cubic_errors(sdirk, 32)[1]], ".3e")


def sdirk4() -> None:
    """Hairer and Wanner, Table IV.6.5."""
    a = np.array(
        [
            [1 / 4, 0, 0, 0, 0],
            [1 / 2, 1 / 4, 0, 0, 0],
            [17 / 50, -1 / 25, 1 / 4, 0, 0],
            [371 / 1360, -137 / 2720, 15 / 544, 1 / 4, 0],
            [25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4],
        ]
    )
    times = np.linspace(0, 1, 17)
    states = run((a, a[-1]), circle_dae, np.array([0.0, 1]), circle, times)
    error = distance(states, [circle(t) for t in times])
    confirm("tests/methods/runge_kutta.rs", "SDIRK 4", error, ".3e")


def xiao_example() -> None:
    eps = 1e-5

    def field(_: float, u: Array) -> Array:
        return np.array([-100 * u[0], -(u[0] ** 2) - u[1], -u[0] * u[1] - u[2]])

    def exact(t: float) -> Array:
        first, second = (np.exp(-rate * t) / (rate * eps - 1) for rate in (101, 300))
        y = np.exp(-t) + np.exp(-200 * t) / 199
        return np.array([np.exp(-100 * t), y, np.exp(-t / eps) + first + second / 199])

    for start in (0, 0.3):
        times, mass = np.arange(round(100 * start), 201) / 100, np.array([1, 1, eps])
        states = dict(zip(times, run(family("Radau IIA", 2), field, mass, exact, times)))
        errors = [distance(states[t], exact(t)) for t in (0.35, 0.5, 1, 1.5, 2)]
        confirm(f"{TABLES}/xiao.rs", f"from t = {start}", errors, ".3e")


def three_scales_error(tableau: Tableau, eps2: float, k: float, stiffness: float) -> float:
    mass = np.array([1, 1e-6, 1e-6 * eps2])

    def field(t: float, u: Array) -> Array:
        (x, y, z), (c, s, e) = u, exact(t)
        return np.array(
            [
                -stiffness * (x**3 + x - c**3 - c) + y * z - s * e - s,
                x**2 - c**2 + s**3 + s - y**3 - y - k * (z - e) + mass[1] * c,
                x * y - c * s + e**3 + e - z**3 - z - mass[2] * e,
            ]
        )

    def exact(t: float) -> Array:
        return np.array([np.cos(t), np.sin(t), np.exp(-t)])

    end = run(tableau, field, mass, exact, np.linspace(0, 1, 17))[-1]
    return distance(end, exact(1))


def three_scales() -> None:
    settings = [(1e-3, 0, 1), (1e-3, 0, 1e6), (0, 0.5, 1), (0, 0.5, 1e6)]
    for name, counts in {"Radau IIA": (1, 2, 3), "Radau IA": (2, 3), "Lobatto IIIC": (3,)}.items():
        for s in counts:
            for setting in settings:
                error = three_scales_error(family(name, s), *setting)
                # Rounding spoils the digits below 1e-14.
                style = ".1e" if error < 1e-12 else ".2e" if error < 1e-11 else ".3e"
                confirm(f"{TABLES}/xiao.rs", f"{name} {s}, {setting}", error, style)


def bent_kaps(eps: float, u: Array) -> Array:
    y = u[0] - u[1] ** 2 / 2
    z = u[1] - np.sin(y)
    a = z - y - y**2
    b = (y**2 - z) / eps - 2 * z + np.cos(y) * a
    return np.array([a + u[1] * b, b])


def bent_solution(t: float) -> Array:
    u2 = np.exp(-2 * t) + np.sin(np.exp(-t))
    return np.array([np.exp(-t) + u2**2 / 2, u2])


def bdf_error(order: int, steps: int) -> float:
    """From exact starting values."""
    states = [bent_solution(step / steps) for step in range(order)]

    def residual(new: Array) -> Array:
        known = np.array([*states[-order:], new])
        differences = sum(np.diff(known, j, axis=0)[-1] / j for j in range(1, order + 1))
        return np.array(differences - bent_kaps(1e-6, new) / steps)

    while len(states) <= steps:
        states.append(newton(residual, bent_solution(len(states) / steps)))
    return distance(states[-1], bent_solution(1))


def kramer() -> None:
    confirm(f"{TABLES}/kramer.rs", "BDF", [bdf_error(order, 80) for order in range(1, 6)], ".3e")
    times = np.linspace(0, 1, 41)
    end = run(
        family("Radau IIA", 3), lambda _, u: bent_kaps(1e-8, u), np.ones(2), bent_solution, times
    )[-1]
    confirm("tests/solving/turning_directions.rs", "Radau", distance(end, bent_solution(1)), ".1e")


def euler(variable: str, size: float) -> None:
    """Explicit Euler steps in time or in arc length. The last is cut short at t = 1."""
    t, x, steps, worst = 0.0, -1.0, 0, 0.0
    while t < 1 - 1e-9:
        slope = layer_slope(t, x)
        h = min(size / hypot(1, slope) if variable == "s" else size, 1 - t)
        t, x, steps = t + h, x + h * slope, steps + 1
        worst = max(worst, abs(x - layer(t)))
    source = f"{TABLES}/kuznetsov_krasnikov.rs"
    confirm(source, f"steps of {size} in {variable}", steps, "d")
    confirm(source, "their error", worst, ".3e")


if __name__ == "__main__":
    hairer_wanner()
    sdirk4()
    xiao_example()
    three_scales()
    kramer()
    for size in (0.2, 0.05, 0.01, 0.005):
        euler("s", size)
    for size in (0.005, 0.004, 0.002, 0.001, 0.0001):
        euler("t", size)
