"""Cantera's mechanisms against Cantera: the rates in a mixture of all species, and an ignition."""

from pathlib import Path
from typing import Any

import cantera
import numpy as np

from program import Array, Program, distance

AGREEMENT = 1e-4
OWN = Path(__file__).resolve().parents[2] / "stiff-import" / "tests" / "files"
# The phase, the temperature in K, the pressure in Pa, the mixture, and the length of the run in s.
RUNS = {
    "h2o2.yaml": ("", 1000.0, 101325.0, "H2:2,O2:1,AR:4", 1e-3),
    "gri30.yaml": ("", 1400.0, 101325.0, "CH4:1,O2:2,N2:7.52", 1e-2),
    "example_data/ammonia-CO-H2-Alzueta-2023.yaml": (
        "baseline",
        1500.0,
        5e5,
        "NH3:4,O2:3,N2:11",
        2e-3,
    ),
    str(OWN / "rate_types.yaml"): ("", 1100.0, 2e5, "H2:2,O2:1,AR:4", 2e-4),
}


def cases(folder: Path) -> list[Path]:
    return [folder / name for name in RUNS]


def reference(gas: Any, reactor: str, times: Array) -> Array:
    kind = cantera.IdealGasReactor if reactor == "volume" else cantera.IdealGasConstPressureReactor
    vessel = kind(gas, clone=True)
    network = cantera.ReactorNet([vessel])
    network.rtol, network.atol, network.max_steps = 1e-12, 1e-24, 10**6
    rows = []
    for time in times:
        network.advance(time)
        rows.append([vessel.phase.T, vessel.phase.P, *vessel.phase.Y])
    return np.array(rows)


def check(program: Program, file: Path) -> str:
    phase, temperature, pressure, mixture, length = next(
        run for name, run in RUNS.items() if file.as_posix().endswith(name)
    )
    gas = cantera.Solution(file, phase)

    def both(reactor: str, state: tuple[float, float, str], times: Array) -> tuple[Array, Array]:
        gas.TPX = state
        _, ours = program.run(
            file,
            *("--phase", gas.name, "--reactor", reactor, "--rtol", 1e-9),
            *("--temperature", state[0], "--pressure", state[1], "--mole-fractions", state[2]),
            *("--to", times[-1], "--points", len(times)),
        )
        return ours, reference(gas, reactor, times)

    rates, ignition = 0.0, 0.0
    everything = ",".join(f"{name}:1" for name in gas.species_names)
    for reactor in ("pressure", "volume"):
        # Over so short a time, the change of each species is its net rate.
        for state in ((700.0, 2e3), (1300.0, 3e5), (2400.0, 2e7)):
            gas.TPX = *state, everything
            brief = 1e-3 / np.abs(gas.net_production_rates / gas.concentrations).max()
            ours, theirs = both(reactor, (*state, everything), np.array([0.0, brief]))
            change = np.abs(theirs[1] - theirs[0]) + 1e-9 * theirs[0]
            rates = max(rates, (np.abs(ours[1] - theirs[1]) / change).max())
        ours, theirs = both(reactor, (temperature, pressure, mixture), np.linspace(0, length, 41))
        assert theirs[-1, 0] > temperature + 500, "the mixture must ignite"
        ignition = max(ignition, distance(ours[:, :1], theirs[:, :1]))
        ignition = max(ignition, distance(ours[:, 2:], theirs[:, 2:]))
    verdict = "agrees" if max(rates, ignition) <= AGREEMENT else "DIFFERS"
    return f"{verdict} rates {rates:.1e}, ignition {ignition:.1e}"
