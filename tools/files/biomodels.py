"""SBML models at our default options, against libroadrunner at tight ones."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from program import Array, Program, distance

END = 100.0
POINTS = 51
AGREEMENT = 1e-3
PEER_SECONDS = 120
TRIGGER = re.compile(r"<trigger.*?</trigger>", re.DOTALL)


def cases(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.xml"))


def simulate(file: str, columns: list[str], rtol: float, is_helped: bool) -> Array:
    """With help, its steps are short, and a trigger `a == b`, which it steps over, is `a >= b`."""
    import roadrunner

    text = Path(file).read_text()
    if is_helped:
        text = TRIGGER.sub(lambda found: found[0].replace("<eq/>", "<geq/>"), text)
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = rtol
    runner.integrator.absolute_tolerance = 1e-4 * rtol if is_helped else 1e-6 * rtol
    runner.integrator.maximum_num_steps = 1_000_000
    if is_helped:
        runner.integrator.maximum_time_step = END / 1000
    return np.array(runner.simulate(0, END, POINTS, ["time", *columns]))[:, 1:]


def peer(file: Path, columns: list[str], rtol: float, is_helped: bool) -> Array | None:
    """In a process of its own, which may crash or hang."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "rows.npy"
        words = [sys.executable, __file__, file, rtol, is_helped, out, *columns]
        try:
            subprocess.run(
                [str(word) for word in words], capture_output=True, timeout=PEER_SECONDS, check=True
            )
        except subprocess.SubprocessError:
            return None
        rows: Array = np.load(out)
        return rows


def check(program: Program, file: Path) -> str:
    columns, ours = program.run(file, "--to", END, "--points", POINTS)
    if not columns:
        return "unjudged: nothing varies"
    theirs = peer(file, columns, 1e-10, is_helped=False)
    if theirs is not None and (gap := distance(ours, theirs)) <= AGREEMENT:
        return f"agrees {gap:.1e}"
    for rtol in (1e-12, 1e-10, 1e-8):
        helped = peer(file, columns, rtol, is_helped=True)
        if helped is not None and (gap := distance(ours, helped)) <= AGREEMENT:
            return f"helped: agrees {gap:.1e} once libroadrunner is helped, at rtol {rtol}"
    if theirs is None:
        return "unjudged: libroadrunner fails"
    # Another family of methods, far tighter, tells a fault of ours from one of theirs or of the problem.
    options = ("--method", "rodas5p", "--rtol", 1e-11)
    _, third = program.run(file, "--to", END, "--points", POINTS, *options)
    return (
        f"DIFFERS {distance(ours, theirs):.1e}; Rodas5P at 1e-11 is {distance(ours, third):.1e} "
        f"from us and {distance(theirs, third):.1e} from libroadrunner"
    )


if __name__ == "__main__":
    _, model, tolerance, helps, target, *names = sys.argv
    np.save(target, simulate(model, names, float(tolerance), helps == "True"))
