"""Solutions of nonlinear problems, by SciPy's integrators and by Taylor series."""

import math

import mpmath
import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from common import Array, confirm, crossings, integrate
from problems import layer, layer_slope, van_der_pol


def relaxation_oscillations() -> None:
    start = [2 / 3, 2]
    end = integrate(van_der_pol(1e-6), start, 2)
    confirm("tests/methods/exponential.rs", "van der Pol at t = 2", end, ".10f")
    times, _ = crossings(van_der_pol(1e-2), start, 1, lambda _, u: u[1])
    confirm("tests/reduction/tsit5.rs", "first zero of z", times[0], ".10f")
    times, _ = crossings(van_der_pol(1e-4), start, 2.6, lambda _, u: u[1])
    confirm("tests/reduction/folds.rs", "period", times[2] - times[0], ".10f")


def second_order_van_der_pol(eps: float, t: float) -> None:
    end = integrate(
        lambda _, u: np.array([u[1], ((1 - u[0] ** 2) * u[1] - u[0]) / eps]), [2, -0.66], t
    )
    confirm("tests/transforms/arc_length.rs", f"eps = {eps}, t = {t}", end, ".10f")


def robertson() -> None:
    def field(_: float, u: Array) -> Array:
        decay, pairing = 0.04 * u[0] - 1e4 * u[1] * u[2], 3e7 * u[1] ** 2
        return np.array([-decay, decay - pairing, pairing])

    values = [integrate(field, [1, 0, 0], t, atol=1e-18)[0] for t in (40, 4000)]
    confirm("tests/hard_cases/tolerances.rs", "a at t = 40 and 4000", values, ".12f")


def amplifier() -> None:
    """Hairer and Wanner, section VI.1, as an ODE for the voltages across the three capacitors."""
    ub, r0, r, c1, c2, c3 = 6, 1000, 9000, 1e-6, 2e-6, 3e-6

    def current(voltage: float) -> float:
        return 1e-6 * math.expm1(voltage / 0.026)

    def nodes(t: float, across: Array) -> Array:
        first, u3, third = across
        source = 0.4 * math.sin(200 * math.pi * t)

        def imbalance(u2: float) -> float:
            return float((source - u2 - first) / r0 + (ub - 2 * u2) / r - 0.01 * current(u2 - u3))

        u2 = brentq(imbalance, u3 - 10, u3 + 1, xtol=1e-15)
        u4 = (ub + third - 0.99 * r * current(u2 - u3)) / 2
        return np.array([u2 + first, u2, u3, u4, u4 - third])

    def field(t: float, across: Array) -> Array:
        u1, u2, u3, _, u5 = nodes(t, across)
        source = 0.4 * math.sin(200 * math.pi * t)
        return np.array([(source - u1) / r0 / c1, (current(u2 - u3) - u3 / r) / c2, u5 / r / c3])

    # A long trial step would leave the bracket of the root.
    start, longest = np.array([-3.0, 3.0, 6.0]), 2e-5
    run = solve_ivp(field, (0, 0.2), start, "DOP853", rtol=1e-13, atol=1e-14, max_step=longest)
    for source in ("tests/solving/problems.rs", "tests/reduction/structure.rs"):
        confirm(source, "amplifier at t = 0.2", nodes(0.2, np.array(run.y[:, -1], float)), ".11f")


def enzyme() -> None:
    """Taylor series of degree 40 in 40 digits, on steps of one epsilon."""
    mpmath.mp.dps = 40
    eps, y, z = mpmath.mpf("1e-3"), mpmath.mpf(1), mpmath.mpf(0)
    for _ in range(5000):
        ys, zs = [y], [z]
        for k in range(40):
            binding = ys[k] - mpmath.fdot(ys, reversed(zs))
            ys.append(eps * (zs[k] / 2 - binding) / (k + 1))
            zs.append((binding - zs[k]) / (k + 1))
        y, z = mpmath.fsum(ys), mpmath.fsum(zs)
    confirm("stiff-problems/src/michaelis_menten.rs", "t = 5", [float(y), float(z)], ".17g")


def arc_length() -> None:
    def speed(t: float) -> float:
        return math.hypot(1, layer_slope(t, layer(t)))

    length = quad(speed, 0, 1, points=[0.01, 0.03, 0.1])[0]
    confirm("tests/transforms/arc_length.rs", "length, and twice it", [length, 2 * length], ".6f")


if __name__ == "__main__":
    relaxation_oscillations()
    for eps, t in [(1e-6, 0.01), (1e-6, 2), (1e-3, 2)]:
        second_order_van_der_pol(eps, t)
    robertson()
    amplifier()
    enzyme()
    arc_length()
