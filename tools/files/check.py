"""Checks the program stiff on a folder of public model files, and prints a verdict on each."""

import argparse
import importlib
from collections import Counter
from pathlib import Path

from program import Program, each

KINDS = {
    "sbml-test-suite": "sbml_suite",
    "biomodels": "biomodels",
    "kpp": "kpp",
    "cantera": "gases",
}


def main() -> None:
    target = Path(__file__).resolve().parents[2] / "target"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("only", nargs="*", help="parts of the names of the cases to check")
    parser.add_argument("--program", type=Path, default=target / "release" / "stiff")
    parser.add_argument("--cache", type=Path, default=target / "models")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--debug", action="store_true", help="build without optimisation")
    options = parser.parse_args()

    kind = importlib.import_module(KINDS[options.kind])
    programs = [
        Program(options.program, options.cache / str(job), options.debug)
        for job in range(options.jobs)
    ]
    cases = [
        case
        for case in kind.cases(options.folder)
        if not options.only or any(part in case.name for part in options.only)
    ]
    counts: Counter[str] = Counter()
    for case, verdict in each(programs, cases, kind.check):
        print(case.name, verdict, flush=True)
        counts[verdict.split()[0].rstrip(":")] += 1
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    raise SystemExit(any(verdict.isupper() for verdict in counts))


if __name__ == "__main__":
    main()
