"""The worker for AMICI's gradient of the loss in `compare/src/subjects/programs/gradient.rs`.

Arguments: the workload's name, its end, the floor of its errors, the number of times, an SBML file,
and a folder for the compiled model.
"""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from protocol import Solve, serve

# The adjoint allocates for its limit on the steps, so each run takes the least that serves it.
STEP_LIMITS = [250 * 2**k for k in range(8)]
# With more parameters the forward way is many times slower than the adjoint.
MOST_FORWARDS = 50


def loss(file: str, end: float, floor: float, count: int) -> str:
    """Twice the term of the loss. As one observable it costs AMICI far less than as one for each species."""
    import libsbml
    import roadrunner

    document = libsbml.readSBML(file)
    model = document.getModel()
    # Our loss covers the variables. A species that only events change is a parameter to us.
    reacting = {
        own.species
        for reaction in model.getListOfReactions()
        for own in [*reaction.getListOfReactants(), *reaction.getListOfProducts()]
    }
    species = [
        own
        for own in model.getListOfSpecies()
        if (own.id in reacting and not own.boundary_condition)
        or model.getRateRuleByVariable(own.id) is not None
    ]
    columns = [own.id if own.has_only_substance_units else f"[{own.id}]" for own in species]
    runner = roadrunner.RoadRunner(file)
    runner.integrator.relative_tolerance = 1e-10
    runner.integrator.maximum_num_steps = STEP_LIMITS[-1]
    start, *rows = runner.simulate(0.0, end, count + 1, selections=columns).tolist()
    least = floor * max(map(abs, start))
    sizes = [max(least, *map(abs, column)) for column in zip(*rows, strict=True)]
    return " + ".join(f"({own.id} / {size})**2" for own, size in zip(species, sizes, strict=True))


def compiled(name: str, file: str, folder: Path, observable: Callable[[], str]) -> Any:
    """The model, which is compiled once."""
    import amici.sim.sundials  # The compiled model needs it loaded.
    from amici.importers.sbml import SbmlImporter

    if not list(folder.glob(f"{name}/_{name}*.so")):
        # Its build calls ninja and swig, which stand beside this interpreter.
        os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        # Laplace's distribution about zero makes the likelihood linear in the observable.
        term = amici.MeasurementChannel("term", formula=observable(), noise_distribution="laplace")
        SbmlImporter(file).sbml2amici(name, folder, observation_model=[term])
    return amici.import_model_module(name, folder).get_model()


def gradients(end: float, floor: float, count: int, model: Any) -> dict[str, Solve]:
    import numpy as np
    from amici.sim import sundials

    # A limit on the steps that is too low is no news.
    logging.disable()
    model.set_timepoints(np.linspace(0.0, end, count + 1)[1:])
    plain = model.create_solver()
    plain.set_max_steps(STEP_LIMITS[-1])
    run = sundials.run_simulation(model, plain)
    largest = float(np.abs(run.x0).max())
    data = sundials.ExpData(run, 1.0, 0.0)
    data.set_measurements(np.zeros(count))
    data.set_noise_scales(np.full(count, 2.0))
    values = np.array(model.get_free_parameters())
    limits: dict[tuple[int, float, float], int] = {}

    def solve(solver: Any, atol_over_rtol: float, rtol: float) -> list[float]:
        solver.set_relative_tolerance(rtol)
        solver.set_absolute_tolerance(rtol * atol_over_rtol)
        solver.set_relative_tolerance_quadratures(rtol)
        solver.set_absolute_tolerance_quadratures(rtol)
        key = (solver.get_sensitivity_method(), atol_over_rtol, rtol)
        for limit in [limits[key]] if key in limits else STEP_LIMITS:
            solver.set_max_steps(limit)
            result = sundials.run_simulation(model, solver, data)
            if result.status == sundials.AMICI_SUCCESS:
                limits[key] = limit
                return list(-result.sllh * values)
        raise RuntimeError(f"status {result.status}")

    offers: dict[str, Solve] = {}
    for method in ["adjoint", "forward"] if len(values) <= MOST_FORWARDS else ["adjoint"]:
        solver = plain.clone()
        solver.set_sensitivity_order(sundials.SensitivityOrder.first)
        solver.set_sensitivity_method(getattr(sundials.SensitivityMethod, method))
        solver.set_return_data_reporting_mode(sundials.RDataReporting.likelihood)
        offers[method] = partial(solve, solver, floor * largest)
        if method == "adjoint":
            offers["adjoint, tight atol"] = partial(solve, solver, floor * floor * largest)
    # The first gradient loads modules, which is no part of its time.
    with suppress(RuntimeError):
        offers["adjoint"](1e-4)
    return offers


def main() -> None:
    name, end, floor, count, file, folder = sys.argv[1:]

    def prepare() -> dict[str, Solve]:
        setting = (float(end), float(floor), int(count))
        model = compiled(name, file, Path(folder), partial(loss, file, *setting))
        return gradients(*setting, model)

    serve(name, "AMICI 1.0, with the model already compiled", prepare)


if __name__ == "__main__":
    main()
