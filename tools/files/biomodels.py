"""SBML models at our default options, against libroadrunner at tight ones."""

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


def cases(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.xml"))


def simulate(file: str, columns: list[str], rtol: float) -> Array:
    import roadrunner

    runner = roadrunner.RoadRunner(file)
    runner.integrator.relative_tolerance = rtol
    runner.integrator.absolute_tolerance = 1e-6 * rtol
    runner.integrator.maximum_num_steps = 1_000_000
    return np.array(runner.simulate(0, END, POINTS, ["time", *columns]))[:, 1:]


def peer(file: Path, columns: list[str], rtol: float) -> Array | None:
    """In a process of its own, which may crash or hang."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "rows.npy"
        command = [sys.executable, __file__, str(file), str(rtol), str(out), *columns]
        try:
            subprocess.run(command, capture_output=True, timeout=PEER_SECONDS, check=True)
        except subprocess.SubprocessError:
            return None
        rows: Array = np.load(out)
        return rows


def check(program: Program, file: Path) -> str:
    columns, ours = program.run(file, "--to", END, "--points", POINTS)
    theirs = peer(file, columns, 1e-10) if columns else None
    if theirs is None:
        return "unjudged: libroadrunner fails, or nothing varies"
    gap = distance(ours, theirs)
    if gap <= AGREEMENT:
        return f"agrees {gap:.1e}"
    # Another family of methods, far tighter, tells a fault of ours from one of theirs or of the problem.
    options = ("--method", "rodas5p", "--rtol", 1e-11)
    _, third = program.run(file, "--to", END, "--points", POINTS, *options)
    return (
        f"DIFFERS {gap:.1e}; Rodas5P at 1e-11 is {distance(ours, third):.1e} from us "
        f"and {distance(theirs, third):.1e} from libroadrunner"
    )


if __name__ == "__main__":
    np.save(sys.argv[3], simulate(sys.argv[1], sys.argv[4:], float(sys.argv[2])))
