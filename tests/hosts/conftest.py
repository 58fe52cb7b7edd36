"""Exports models with the program that the variable STIFF names, as .ci/run sets it."""

import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# An optimised library takes far longer to build, and has the same interface.
PROFILE = [] if os.environ.get("OPTIMISED") else ["--debug"]


def call(*words, folder=ROOT):
    done = subprocess.run(
        [str(word) for word in words], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def export(file, *options):
    call(Path(os.environ["STIFF"]).resolve(), "export", file, *options, *PROFILE)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("exported")
