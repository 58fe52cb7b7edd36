"""KPP's mechanisms: the MCM against KPP's own result, and the others against SciPy.

The reference for SciPy reads the files with no help from the importer.
"""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from program import Array, Program, distance

AGREEMENT = 1e-3
NOON = 43200.0
# The temperature and the length of the run that each file's own driver takes.
RUNS = {"small_strato.def": (270.0, 3 * 86400.0), "saprc99.def": (300.0, 5 * 86400.0)}

AIR = 2.5e19
MCM_VALUES = {"TEMP": 298.0, "M": AIR, "O2": 0.21 * AIR, "N2": 0.78 * AIR, "H2O": 0.01 * AIR}
MCM_START = {"O3": 3e-8 * AIR, "NO2": 1e-10 * AIR, "CH4": 1.8e-6 * AIR, "C5H8": 1e-9 * AIR}
MCM_INTERVAL = 1200.0
# From KPP's Fortran, after a day in which the zenith angle and RO2 are held through each interval.
MCM_END = {
    "O3": 7.4302457e11,
    "NO2": 8.7624227e8,
    "OH": 2.4329321e4,
    "HCHO": 1.5121413e10,
    "PAN": 6.7700363e7,
    "NO3": 1.3236501e8,
}


def cases(folder: Path) -> list[Path]:
    return [folder / name for name in [*RUNS, "mcm_isoprene.eqn"]]


def check(program: Program, file: Path) -> str:
    if file.name in RUNS:
        temperature, length = RUNS[file.name]
        times = np.linspace(NOON, NOON + length, 25)
        names, ours = program.run(file, "--from", NOON, "--to", times[-1], "--points", len(times))
        gap = distance(ours, by_scipy(file, temperature, names, times))
    else:
        gap = mcm_day(program, file)
    return f"{'agrees' if gap <= AGREEMENT else 'DIFFERS'} {gap:.1e}"


def mcm_day(program: Program, file: Path) -> float:
    """The largest relative error among the reference's species."""
    radicals = re.findall(r"C\(ind_(\w+)\)", file.read_text())
    state = dict(MCM_START)
    for start in np.arange(0.0, 86400.0, MCM_INTERVAL):
        zenith = min(math.radians(89.5), abs(2 * math.pi * start / 86400 - math.pi))
        held = {"zenith": zenith, "RO2": sum(state.get(name, 0.0) for name in radicals)}
        values = {**MCM_VALUES, **state, **held}
        names, rows = program.run(
            file,
            *("--rates", file.with_name("mcm_rates.txt"), "--points", 2),
            *("--from", start, "--to", start + MCM_INTERVAL, "--atol", 1e-4),
            *(f"--set={name}={max(value, 0.0)}" for name, value in values.items()),
        )
        state = dict(zip(names, rows[-1], strict=True))
    return max(abs(state[name] / value - 1) for name, value in MCM_END.items())


def rate_laws(temp: float, air: float) -> dict[str, Callable[..., float]]:
    def arrhenius(a: float, b: float, c: float = 0.0) -> float:
        return a * math.exp(-b / temp) * math.pow(temp / 300, c)

    def ep2(a0: float, c0: float, a2: float, c2: float, a3: float, c3: float) -> float:
        return arrhenius(a0, c0) + 1 / (1 / (arrhenius(a3, c3) * air) + 1 / arrhenius(a2, c2))

    def fall(*given: float) -> float:
        low, high = arrhenius(*given[:3]) * air, arrhenius(*given[3:6])
        return math.pow(given[6], 1 / (1 + math.log10(low / high) ** 2)) / (1 / low + 1 / high)

    return {
        "ARR_abc": arrhenius,
        "ARR_ab": arrhenius,
        "ARR_ac": lambda a, c: arrhenius(a, 0.0, c),
        "EP2": ep2,
        "EP3": lambda a1, c1, a2, c2: arrhenius(a1, c1) + arrhenius(a2, c2) * air,
        "FALL": fall,
    }


def sun(time: float) -> float:
    phase = (2 * (time / 3600 % 24) - 24) / 15
    return (1 + math.cos(math.pi * phase**2)) / 2 if abs(phase) < 1 else 0.0


def by_scipy(file: Path, temperature: float, names: list[str], times: Array) -> Array:
    def text(suffix: str) -> str:
        return re.sub(r"\{.*?\}", "", file.with_suffix(suffix).read_text(), flags=re.DOTALL)

    section = text(".def").split("#INITVALUES")[1].split("#")[0]
    given = {name: float(value) for name, value in re.findall(r"(\w+)\s*=\s*([^;]+);", section)}
    factor = given["CFACTOR"]
    equations = re.findall(r">([^=]+)=([^:]+):([^;]+);", text(".eqn"))
    orders, changes = np.zeros((2, len(equations), len(names)))
    fixed = np.ones(len(equations))
    for row, (left, right, _) in enumerate(equations):
        for side, sign in ((left, -1.0), (right, 1.0)):
            for number, name in re.findall(r"([\d.]*)\s*([A-Za-z]\w*)", side):
                amount = float(number or 1)
                if name in names:
                    changes[row, names.index(name)] += sign * amount
                    orders[row, names.index(name)] += amount * (sign < 0)
                elif sign < 0 and name != "hv":
                    fixed[row] *= (factor * given.get(name, 0.0)) ** amount
    # The files are KPP's own, and their rates are Python as they stand.
    rates = compile(f"[{','.join(own[2] for own in equations)}]", file.name, "eval")
    laws = rate_laws(temperature, factor * 1e6)

    def slope(elapsed: float, state: Array) -> Array:
        coefficients = eval(rates, {"__builtins__": {}, "SUN": sun(times[0] + elapsed), **laws})
        result: Array = (fixed * coefficients * np.prod(state**orders, axis=1)) @ changes
        return result

    start = [factor * given.get(name, 0.0) for name in names]
    # SciPy's first steps are shorter than a rounding of the time of day.
    rows = times - times[0]
    # Its differences overflow in the column of a species that no rate reads.
    with np.errstate(over="ignore"):
        run = solve_ivp(
            slope, rows[[0, -1]], start, "BDF", rows, rtol=1e-9, atol=1e-6, max_step=900.0
        )
    return np.array(run.y.T)
