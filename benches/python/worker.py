"""The worker for Cantera or libroadrunner on one workload.

Arguments: the workload's name, its end, the floor of its errors, and then an SBML file, or a file
of Cantera's with the temperature and the mole fractions.
"""

import sys
from functools import partial
from typing import Any

from protocol import Solve, serve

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
    name, end, floor, file, *gas = sys.argv[1:]
    if gas:
        description = "Cantera 3.2, by its dense and its preconditioned solver"
        serve(name, description, partial(ignition, float(end), float(floor), file, *gas))
    else:
        description = "libroadrunner 2.12, with the model already compiled"
        serve(name, description, partial(kinetics, float(end), float(floor), file))


if __name__ == "__main__":
    main()
