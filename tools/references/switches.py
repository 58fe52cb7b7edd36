"""Models with switches, pulses and growth from small values, each in a form that shows no such thing."""

import math

import mpmath
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from common import Array, confirm, integrate

TESTS = "tests/never_wrong/"
OMEGA, PERIOD = 100 * math.pi, 0.02


def rectifier() -> None:
    """Closed forms while it conducts and while it blocks, joined at the roots of the source less v."""
    charging, leak = 1e4, 0.1

    def source(t: float) -> float:
        return 10 * math.sin(OMEGA * t)

    def conducting(t: float, start: float, v: float) -> float:
        rate = charging + leak
        forced = [
            (10 * charging / complex(rate, OMEGA) * np.exp(1j * OMEGA * s)).imag for s in (t, start)
        ]
        return float(forced[0] + (v - forced[1]) * math.exp(-rate * (t - start)))

    def blocking(t: float, start: float, v: float) -> float:
        return v * math.exp(-leak * (t - start))

    t, v = 0.0, 0.0
    for top in (np.arange(100) + 0.25) * PERIOD:
        if t > 0:
            on = brentq(
                lambda s, *at: source(s) - blocking(s, *at), top - 0.005, top, (t, v), 1e-16
            )
            t, v = on, blocking(on, t, v)
        off = brentq(lambda s, *at: source(s) - conducting(s, *at), top, top + 0.005, (t, v), 1e-16)
        t, v = off, conducting(off, t, v)
    confirm(TESTS + "branches.rs", "rectifier at t = 2", blocking(2, t, v), ".8f")


def diode() -> None:
    def field(t: float, u: Array) -> Array:
        exponent = min((10 * math.sin(OMEGA * t) - u[0]) / 0.026, 100)
        return np.array([1e3 * (1e-12 * math.expm1(exponent) - u[0] / 1e4)])

    run = solve_ivp(field, (0, 1), np.zeros(1), "LSODA", rtol=1e-11, atol=1e-13, max_step=2e-5)
    confirm(TESTS + "branches.rs", "diode at t = 1", run.y[0, -1], ".6f")


def predation() -> None:
    """In the logarithm of the prey."""

    def field(_: float, u: Array) -> Array:
        x, y = math.exp(min(u[0], 1)), u[1]
        return np.array([1e3 * (1 - x - y / (0.3 + x)), y * (x / (0.3 + x) - 0.4)])

    confirm(
        TESTS + "growth.rs", "y at t = 20", integrate(field, [math.log(0.9), 0.12], 20)[1], ".6f"
    )


def runaway() -> None:
    """With y = (2300 - temp) / 2000, the time is an integral over the temperature."""
    time = mpmath.quad(
        lambda temp: mpmath.exp(15000 / temp) / (1e10 * (2300 - temp)),
        [300, 310, 340, 400, 600, 1300],
    )
    confirm(TESTS + "others.rs", "time of ignition", float(time), ".1f")


def limiter() -> None:
    """By an explicit method, whose steps are short enough for the diffusion."""
    cells = 1000
    x = (np.arange(cells) + 0.5) / cells

    def field(_: float, u: Array) -> Array:
        behind, ahead = u - np.roll(u, 1), np.roll(u, -1) - u
        slope = np.maximum(0, np.minimum(behind, ahead)) + np.minimum(0, np.maximum(behind, ahead))
        flux = u + slope / 2 - 1e-3 * cells * ahead
        return np.array(cells * (np.roll(flux, 1) - flux))

    start = 1 + np.tanh(20 * np.sin(2 * np.pi * x)) / 2 + np.sin(6 * np.pi * x) / 5
    run = solve_ivp(field, (0, 0.2), start, "DOP853", rtol=1e-13, atol=1e-13, max_step=1e-5)
    confirm("stiff-problems/src/limiter.rs", "every 25th cell", run.y[::25, -1], ".11f")


if __name__ == "__main__":
    rectifier()
    diode()
    predation()
    runaway()
    limiter()
