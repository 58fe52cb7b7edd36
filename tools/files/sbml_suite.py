"""The semantic cases of the SBML test suite, judged by the suite's own tolerances."""

import csv
from pathlib import Path

import numpy as np

from program import Program, Refused


def cases(folder: Path) -> list[Path]:
    return sorted(own.parent for own in folder.glob("*/*-settings.txt"))


def check(program: Program, case: Path) -> str:
    """Every file of Level 2 or 3 must pass, or be refused."""
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (own.partition(":") for own in lines)}
    names, concentrations = (
        [own.strip() for own in settings.get(key, "").split(",") if own.strip()]
        for key in ("variables", "concentration")
    )
    refusals = []
    files = sorted(case.glob("*-sbml-l[23]v?.xml"))
    for file in files:
        start, duration = float(settings["start"] or 0), float(settings["duration"] or 1)
        columns = ",".join(f"[{own}]" if own in concentrations else own for own in names)
        try:
            _, ours = program.run(
                file,
                *("--from", start, "--to", start + duration, "--columns", columns),
                *("--points", int(settings["steps"] or 1) + 1),
            )
        except Refused as error:
            refusals.append(error)
            continue
        _, *rows = csv.reader((case / f"{case.name}-results.csv").read_text().strip().splitlines())
        theirs = np.array(rows, dtype=np.float64)[:, 1:]
        allowed = float(settings["absolute"]) + float(settings["relative"]) * np.abs(theirs)
        with np.errstate(invalid="ignore"):
            is_near = np.isfinite(theirs) & (np.abs(ours - theirs) <= allowed)
        fits = is_near | (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
        if not fits.all():
            row, column = np.argwhere(~fits)[0]
            found, expected = ours[row, column], theirs[row, column]
            return f"WRONG {file.name}: {names[column]} in row {row} is {found}, not {expected}"
    if refusals:
        raise refusals[0]
    return f"passed in {len(files)} files"
