"""Run by tests/install against each installed package."""

import json
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import kfleet
import numpy as np
import pytest

OWN_COMMAND = Path(sys.executable).with_name("kfleet")
FORMAT_ONE = Path(__file__).parents[1] / "formats/1"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["kfleet", OWN_COMMAND])
def test_it_gives_the_command_lines_numbers(command):
    options = ["--runs", "200", "--set", "sensors.range.noise=5 cm", "--backend", "cpu"]
    subprocess.run([command, "run", "planar-localization", "--out", "out", *options], check=True)
    result = kfleet.run(
        "planar-localization", backend="cpu", runs=200, sensors={"range": {"noise": "5 cm"}}
    )
    assert result.summary["nees"] == json.loads(Path("out/summary.json").read_text())["nees"]
    stored = np.genfromtxt("out/runs.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(result.runs["nees"], stored["nees"])
    assert set(result.runs["status"]) == {"ok"}


def test_a_name_a_path_and_a_dict_are_the_same_study():
    Path("s.toml").write_text("model = 'heading'\nruns = 30\nrates.heading = 2\n")
    by_name = kfleet.run("heading", runs=np.int64(30), **{"rates.heading": 2})
    by_dict = kfleet.run({"model": "heading", "runs": 30, "rates": {"heading": 2}})
    assert by_name.summary["nees"] == by_dict.summary["nees"]
    assert by_name.summary["nees"] == kfleet.run(Path("s.toml")).summary["nees"]
    assert [path.name for path in Path().iterdir()] == ["s.toml"]


def test_it_sweeps_over_an_array_and_tunes():
    noises = np.radians([1.5, 3, 6])
    points = kfleet.run("heading", sweep={"vary": {"filter.sensors.heading.noise": noises}}).points
    np.testing.assert_allclose(points["filter.sensors.heading.noise"], noises)
    assert list(points["verdict"]) == ["overconfident", "consistent", "underconfident"]
    tuned = kfleet.tune("heading", **{"filter.sensors.heading.noise": 0.5}).summary["tune"]["keys"]
    assert tuned["filter.sensors.heading.noise"]["after"] == pytest.approx(noises[1], rel=0.1)


def test_every_kind_of_study_leaves_no_file(tmp_path, monkeypatch):
    stored = FORMAT_ONE.with_name("1-second-release")
    monkeypatch.setenv("TMPDIR", "/proc/nowhere")
    with warnings.catch_warnings(action="ignore"):
        budget = kfleet.budget(stored / "budget.toml")
        allan = kfleet.allan(stored / "rest.csv")
        score = kfleet.score(stored / "logs/score.toml")
    assert list(tmp_path.iterdir()) == []
    assert "gyroscope_noise_density" in allan.texts["imu.yaml"]
    for found, name, table, column in [
        (budget, "budget", "budget", "heading_true_sigma"),
        (allan, "allan", "allan", "gyro_x"),
        (score, "score", "runs", "nees"),
    ]:
        expected = kfleet.load(stored / "results" / name).tables[table][column]
        assert found.tables[table][column] == pytest.approx(expected, rel=1e-4)


def test_it_times_the_back_ends():
    result = kfleet.bench("planar-localization", threads=1)
    assert result.verdict == "agree"
    assert set(result.tables["backends"]["precision"]) == {"f64", "f32"}


def test_messages_become_exceptions_and_warnings():
    with pytest.raises(kfleet.InputError) as refusal:
        kfleet.run("heading", rnus=4)
    said = subprocess.run([OWN_COMMAND, "run", "heading", "--set", "rnus=4"], capture_output=True)
    assert said.returncode == 2
    assert str(refusal.value) in said.stderr.decode()
    with pytest.raises(kfleet.InputError, match="runs: found None"):
        kfleet.run("heading", runs=None)
    with pytest.warns(kfleet.StudyWarning, match="wheelbase"):
        kfleet.run("planar-localization", runs=8, vehicle={"kind": "unicycle", "wheelbase": 3})


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_study():
    def interrupt_once_begun():
        pause = threading.Event()
        while not Path("out").exists():
            pause.wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_begun, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        kfleet.run("heading", runs=1_000_000, duration="1 h", out="out")
    assert not Path("out/summary.json").exists()


def test_format_one_opens():
    assert len(kfleet.load(FORMAT_ONE / "sweep").points["nees"]) == 3


def test_a_header_loads_and_loads_again_after_an_edit():
    header = (kfleet.cmake_prefix() / "share/doc/kfleet/examples/rover.hpp").read_text()
    for seconds in (3, 4):
        Path("rover.hpp").write_text(header.replace("duration = 60", f"duration = {seconds}"))
        kfleet.load_plugin("rover.hpp")
        assert kfleet.run("rover", runs=1, backend="reference").summary["duration"] == seconds


def test_a_model_builds_against_the_package():
    prefix = kfleet.cmake_prefix()
    examples = prefix / "share/doc/kfleet/examples"
    subprocess.run(["cmake", "-S", examples, f"-DCMAKE_PREFIX_PATH={prefix}"], check=True)
    subprocess.run(["cmake", "--build", ".", "--target", "tracker"], check=True)
    kfleet.load_plugin("tracker.so")
    assert kfleet.run("tracker").verdict == "consistent"
