"""An exported FMU under FMPy, against closed forms and the standard's state machine."""

import re
from ctypes import CDLL, c_void_p
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi3 import FMU3Slave
from fmpy.validation import validate_fmu

from conftest import HERE, export


@pytest.fixture(scope="module")
def file(folder):
    export(HERE / "tank.rs", "--fmu", folder / "tank.fmu", "--input", "inflow")
    return str(folder / "tank.fmu")


class Tank(FMU3Slave):
    def __init__(self, file, folder, token=None, **options):
        description = fmpy.read_model_description(file)
        self.references = {own.name: own.valueReference for own in description.modelVariables}
        self.messages = []
        super().__init__(
            guid=token or description.guid,
            unzipDirectory=fmpy.extract(file, str(folder)),
            modelIdentifier="tank",
            instanceName="one",
        )
        self.instantiate(logMessage=lambda *own: self.messages.append(own[3].decode()), **options)

    def __getitem__(self, name):
        return self.getFloat64([self.references[name]])[0]

    def __setitem__(self, name, value):
        self.setFloat64([self.references[name]], [value])

    def begin(self, **options):
        self.enterInitializationMode(**options)
        self.exitInitializationMode()

    def refuses(self, call, words):
        with pytest.raises(FMICallException):
            call()
        assert words in self.messages[-1]


@pytest.fixture
def tank(file, tmp_path):
    instance = Tank(file, tmp_path, earlyReturnAllowed=True)
    yield instance
    instance.freeInstance()


def test_the_description_is_valid_and_gives_each_variable_its_role(file):
    assert validate_fmu(file) == []
    variables = fmpy.read_model_description(file).modelVariables
    roles = {own.name: (own.causality, own.variability, own.initial) for own in variables}
    assert roles["inflow"] == ("input", "continuous", "exact")
    assert roles["drain"] == ("parameter", "tunable", "exact")
    assert roles["alarms"] == ("output", "discrete", "exact")
    assert roles["root"] == ("output", "continuous", "approx")
    assert roles["second[1]"] == roles["outflow"] == ("output", "continuous", "calculated")


def test_every_function_of_the_standard_is_there(tank):
    header = (Path(fmpy.__file__).parent / "c-code/fmi3Functions.h").read_text()
    names = re.findall(r"FMI3_Export \w+TYPE\s+(\w+);", header)
    assert len(names) == 75
    assert [name for name in names if not hasattr(CDLL(tank.dll._name), name)] == []


@pytest.mark.parametrize("tolerance", [1e-5, 1e-10])
def test_a_simulation_meets_its_tolerance(file, tolerance):
    values = {"drain": 2, "level": 3, "first": 5}
    rows = fmpy.simulate_fmu(
        file, stop_time=2, output_interval=1, relative_tolerance=tolerance, start_values=values
    )
    np.testing.assert_allclose(rows["time"], [0, 1, 2])
    np.testing.assert_allclose(rows["outflow"], 6 * np.exp(-2 * rows["time"]), rtol=10 * tolerance)
    np.testing.assert_allclose(rows["second[1]"], 10 * np.exp(-rows["time"]), rtol=10 * tolerance)
    np.testing.assert_allclose(rows["root"], 2, rtol=tolerance)


def test_an_input_changes_in_mid_run(file):
    signal = np.array([(0, 0), (1, 0), (1, 3), (3, 3)], dtype=[("time", float), ("inflow", float)])
    rows = fmpy.simulate_fmu(file, stop_time=3, output_interval=0.1, input=signal)
    exact = np.exp(-rows["time"]) + 3 * (1 - np.exp(-np.maximum(rows["time"] - 1, 0)))
    np.testing.assert_allclose(rows["level"], exact, rtol=1e-5)


def test_a_step_is_rolled_back(tank):
    tank.begin()
    tank.doStep(0, 1)
    saved = tank.getFMUState()
    tank.doStep(1, 1)
    first = tank["level"]
    tank.setFMUState(saved)
    tank["inflow"] = 200
    _, terminates, is_early, time = tank.doStep(1, 1)
    assert terminates and is_early and tank["alarms"] == 1
    assert time == tank["time"] == pytest.approx(1 + np.log((200 - np.exp(-1)) / 100), rel=1e-5)
    tank.setFMUState(saved)
    assert (tank["inflow"], tank["alarms"], tank["time"]) == (0, 0, 1)
    tank.doStep(1, 1)
    assert tank["level"] == first == pytest.approx(np.exp(-2), rel=1e-5)
    stale = c_void_p(saved.value)
    tank.freeFMUState(saved)
    assert not saved.value
    tank.refuses(lambda: tank.setFMUState(stale), "freed")


def test_values_follow_during_initialisation(tank):
    assert tank["root"] == 1
    tank.enterInitializationMode(startTime=5)
    assert tank["root"] == pytest.approx(2)
    tank["square"], tank["first"] = 9, 4
    assert [tank["root"], tank["second[1]"], tank["time"]] == pytest.approx([3, 8, 5])


CALLS = {
    "enter": lambda tank: tank.enterInitializationMode(),
    "exit": lambda tank: tank.exitInitializationMode(),
    "step": lambda tank: tank.doStep(0, 1),
    "terminate": lambda tank: tank.terminate(),
    "get": lambda tank: tank["level"],
    "set an input": lambda tank: tank.__setitem__("inflow", 1),
    "set a parameter": lambda tank: tank.__setitem__("drain", 1),
    "set an exact start": lambda tank: tank.__setitem__("alarms", 1),
    "set a guess": lambda tank: tank.__setitem__("root", 1),
    "set an output": lambda tank: tank.__setitem__("outflow", 1),
    "enter Event Mode": lambda tank: tank.enterEventMode(),
    "save": lambda tank: tank.getFMUState(),
    "reset": lambda tank: tank.reset(),
}
ALWAYS = {"get", "save", "reset"}
TUNING = {"set an input", "set a parameter"}
# The call that leaves each state, and the others that the standard allows in it.
STATES = [
    ("enter", {*TUNING, "set an exact start", "set a guess"}),
    ("exit", {*TUNING, "set an exact start"}),
    ("terminate", {*TUNING, "step"}),
    ("reset", set()),
]


def test_each_call_is_allowed_in_just_the_states_that_the_standard_names(tank):
    for leave, allowed in STATES:
        saved = tank.getFMUState()
        for name, call in CALLS.items():
            if name in {leave, *allowed, *ALWAYS}:
                call(tank)
            else:
                tank.refuses(lambda call=call: call(tank), "")
                tank.refuses(lambda: tank.doStep(0, 1), "Terminated")
            tank.setFMUState(saved)
        CALLS[leave](tank)


@pytest.mark.parametrize(
    ("values", "step", "words"),
    [
        ({}, (0.5, 1), "the FMU is at 0"),
        ({}, (0, 0), "size positive"),
        ({}, (0, 3), "after the stop time"),
        ({"growth": 5, "full": -1}, (0, 1), "`level`"),
        ({"poison": 1}, (0, 1), "poisoned"),
    ],
)
def test_a_failed_step_says_why_and_a_reset_recovers(tank, values, step, words):
    tank.begin(stopTime=2)
    for name, value in values.items():
        tank[name] = value
    tank.refuses(lambda: tank.doStep(*step), words)
    tank.reset()
    tank.begin()
    tank.doStep(0, 3)
    assert tank["level"] == pytest.approx(np.exp(-3), rel=1e-5)


def test_bad_arguments_are_errors(tank, file, tmp_path_factory):
    tank.refuses(lambda: tank.getFloat64([99]), "value reference 99")
    tank.refuses(lambda: tank.getFloat64([1], nValues=2), "length 2")
    tank.refuses(lambda: tank.getInt32([1]), "Float64")
    tank.refuses(lambda: tank.fmi3GetFloat64(tank.component, None, 1, None, 1), "null")
    for options in [{"token": "other"}, {"eventModeUsed": True}]:
        with pytest.raises(Exception, match="instantiate"):
            Tank(file, tmp_path_factory.mktemp("other"), **options)
