"""Hosts in C, C++ and Fortran around exported libraries."""

import numpy as np
import pytest

from conftest import HERE, PROFILE, ROOT, call, export

EXAMPLES = ROOT / "examples/hosts"
STRICT = ["-g", "-Wall", "-Wextra", "-pedantic", "-Werror"]
FORTRAN = ["gfortran", "-std=f2008", "-fcheck=all", "-ffpe-trap=invalid,zero,overflow", *STRICT]
VALGRIND = ["valgrind", "--quiet", "--error-exitcode=1", "--leak-check=full"]


@pytest.fixture(scope="module")
def libraries(folder):
    export(ROOT / "examples/files/smog.def", "--c", folder)
    export(HERE / "tank.rs", "--c", folder)
    export(HERE / "motor.rs", "--c", folder, "--reduced", "--set", "voltage=1")
    return folder


@pytest.fixture(scope="module")
def in_rust():
    rows = table(call("cargo", "run", "--example", "hosts", *([] if PROFILE else ["--release"])))
    assert rows.shape == (24, 3)
    return rows


def table(text):
    return np.loadtxt(text.splitlines())


def test_transport_in_c_agrees_with_rust_and_is_clean(libraries, in_rust):
    source = EXAMPLES / "transport.c"
    call("cc", "-std=c99", *STRICT, "-I.", source, "libsmog.a", "-lm", folder=libraries)
    np.testing.assert_allclose(table(call("./a.out", folder=libraries)), in_rust, rtol=1e-12)
    call(*VALGRIND, "./a.out", folder=libraries)


def test_transport_in_fortran_agrees_with_rust(libraries, in_rust):
    call(*FORTRAN, "smog.f90", EXAMPLES / "transport.f90", "libsmog.a", folder=libraries)
    np.testing.assert_allclose(table(call("./a.out", folder=libraries)), in_rust, rtol=1e-12)


@pytest.mark.parametrize(
    "linked",
    [
        ["libtank.a", "libmotor.a", "-fsanitize=address"],
        ["-L.", "-ltank", "-lmotor", "-Wl,-rpath,$ORIGIN"],
    ],
    ids=["static", "shared"],
)
def test_every_call_from_cpp(libraries, linked):
    call(
        "c++",
        "-std=c++14",
        *STRICT,
        "-pthread",
        "-I.",
        HERE / "calls.cpp",
        *linked,
        folder=libraries,
    )
    call("./a.out", folder=libraries)


def test_every_call_from_fortran(libraries):
    sources = ["tank.f90", "motor.f90", HERE / "calls.f90"]
    call(*FORTRAN, *sources, "libtank.a", "libmotor.a", folder=libraries)
    call("./a.out", folder=libraries)
