"""Gauss collocation on Shishkin meshes, for eps u'' + (1 + eps) u' + u = 0 with u(0) = 0, u(1) = 1.

The problem is linear with the modes exp(-x) and exp(-x/eps). An interval multiplies each mode by a
diagonal Padé approximation of its exponential, so no system of equations is needed.
"""

from math import comb, perm

import numpy as np

from common import Array, confirm, distance


def pade(stages: int, z: Array) -> Array:
    coefficients = [comb(stages, k) / perm(2 * stages, k) for k in range(stages, -1, -1)]
    return np.array(np.polyval(coefficients, z) / np.polyval(coefficients, -z), float)


def error(eps: float, stages: int, intervals: int) -> float:
    middle, points = min(2 * stages * eps * np.log(intervals), 0.5), intervals // 2 + 1
    mesh = np.union1d(np.linspace(0, middle, points), np.linspace(middle, 1, points))
    slow, fast = (np.cumprod(pade(stages, -rate * np.diff(mesh))) for rate in (1, 1 / eps))
    computed, exact = slow - fast, np.exp(-mesh[1:]) - np.exp(-mesh[1:] / eps)
    return distance(computed / computed[-1], exact / exact[-1])


if __name__ == "__main__":
    for stages in (2, 3):
        errors = [error(1e-6, stages, intervals) for intervals in (32, 64, 128, 256)]
        confirm("tests/analysis/boundary_value.rs", f"{stages} stages", errors, ".2e")
