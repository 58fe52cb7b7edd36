"""The worker for Cantera or libroadrunner on one workload; see the crate `protocol`.

Arguments: the workload's name, its end, the floor of its errors, and then an SBML file, or a file
of Cantera's with the temperature and the mole fractions.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

Solve = Callable[[float], list[float]]
MOST_STEPS = 1_000_000


def ignition(end: float, floor: float, file: str, kelvin: str, mixture: str) -> dict[str, Solve]:
    """The dense solver on mass fractions, and the preconditioned one on moles."""
    import cantera

    gas = cantera.Solution(file)

    def solve(is_preconditioned: bool, rtol: float) -> list[float]:
        gas.TPX = float(kelvin), cantera.one_atm, mixture
        reactor: Any
        if is_preconditioned:
            reactor = cantera.IdealGasConstPressureMoleReactor(gas, clone=False)
        else:
            reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
        network = cantera.ReactorNet([reactor])
        network.rtol, network.atol, network.max_steps = rtol, rtol * floor, MOST_STEPS
        if is_preconditioned:
            network.atol *= reactor.mass / gas.mean_molecular_weight
            network.preconditioner = cantera.AdaptivePreconditioner()
            network.derivative_settings = {"skip-third-bodies": True, "skip-falloff": True}
        network.advance(end)
        return [*reactor.phase.Y, reactor.T]

    return {"preconditioned": partial(solve, True), "dense": partial(solve, False)}


def kinetics(end: float, floor: float, file: str) -> dict[str, Solve]:
    """CVODE, with two absolute tolerances, since libroadrunner scales them in its own way."""
    import roadrunner

    runner: Any = roadrunner.RoadRunner(file)
    runner.integrator.maximum_num_steps = MOST_STEPS
    ruled = runner.getRateRuleIds()

    # Events may have changed the parameters too.
    reset = runner.resetAll if runner.model.getNumEvents() else runner.reset

    def state() -> list[float]:
        return [*runner.model.getFloatingSpeciesAmounts(), *(runner[name] for name in ruled)]

    size = max(map(abs, state()), default=0.0) or 1.0

    def solve(atol_over_rtol: float, rtol: float) -> list[float]:
        reset()
        runner.integrator.relative_tolerance = rtol
        runner.integrator.absolute_tolerance = rtol * atol_over_rtol
        runner.simulate(0.0, end, 2)
        return [value / size for value in state()]

    runner.timeCourseSelections = ["time"]
    return {"CVODE": partial(solve, floor), "CVODE loose atol": partial(solve, 1e3 * floor)}


def main() -> None:
    # The packages print their warnings, which must not reach the pipe.
    pipe = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    name, end, floor, file, *gas = sys.argv[1:]
    if gas:
        description = "Cantera 3.2, by its dense and its preconditioned solver"
        offers = ignition(float(end), float(floor), file, *gas)
    else:
        description = "libroadrunner 2.12, with the model already compiled"
        offers = kinetics(float(end), float(floor), file)
    print(description, "\t".join(f"{method}/{name}" for method in offers), sep="\n", file=pipe)
    os.dup2(1, 2)
    for line in sys.stdin:
        offer, rtol, repeats, with_state = line.split()
        solve, before = list(offers.values())[int(offer)], time.thread_time()
        try:
            states = [solve(float(rtol)) for _ in range(int(repeats))]
        except RuntimeError as error:
            print("failed", " ".join(str(error).split())[:200], file=pipe)
            continue
        seconds = (time.thread_time() - before) / len(states)
        print(seconds, *map(float, states[0] if with_state == "true" else []), file=pipe)


if __name__ == "__main__":
    main()
