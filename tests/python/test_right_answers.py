"""Arrays and data frames give what the same rows give in a file. It needs pandas."""

from pathlib import Path

import kfleet
import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).parent.parent / "cases/models"
TRACK = (
    [[1, 1], [0, 1]],
    0.01 * np.array([[1 / 3, 1 / 2], [1 / 2, 1]]),
    [[1, 0]],
    4,
    [0, 1],
    [25, 1],
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("period", ["D", "100ms"])
def test_each_dated_row_is_a_predict_and_an_update(period):
    z = np.loadtxt(CASES / "dated-frame/z.csv", skiprows=1)
    frame = pd.DataFrame({"z": z}, index=pd.date_range("2020-01-01", periods=60, freq=period))
    for rows in z, frame["z"], frame:
        estimates = kfleet.linear(*TRACK, z=rows).estimates
        assert len(estimates) == 60
        np.testing.assert_allclose(estimates[-1], [60.4338, 1.1226], atol=1e-4)


def test_a_nan_voids_only_its_own_number():
    z = np.full((2, 100, 2), 5.0)
    z[:, ::2, 0] = z[:, 1::2, 1] = np.nan
    result = kfleet.linear([[1]], 1e-4, [[1], [1]], 0.01, [0], 100, z=z)
    np.testing.assert_allclose(result.estimates[:, -1], 5, atol=1e-6)
    assert result.summary["measurements"]["used"] == 200


def test_a_random_draw_is_not_traced_as_a_constant():
    random = np.random.default_rng(1)
    model = {
        "states": {"x": "m"},
        "process": {"next": lambda x: x + random.normal(0, 0.1)},
        "measurements": {"fix": {"sensors": {"z": "m"}, "equations": lambda x: x}},
    }
    with pytest.raises(kfleet.InputError, match="twice"):
        kfleet.run({"model": model})


@pytest.mark.parametrize(
    ("q", "r", "last"), [(0, 4, [22.4818, 0.47719]), (0.01, 0, [18.9866, -3.31294])]
)
def test_a_covariance_may_be_zero(q, r, last):
    z = np.loadtxt(CASES / "zero-covariance/z.csv", delimiter=",", skiprows=1)[:, 1]
    result = kfleet.linear([[1, 1], [0, 1]], q, [[1, 0]], r, [0, 0], [100, 1], z=z)
    np.testing.assert_allclose(result.estimates[-1], last, atol=1e-4)


def test_the_smoother_takes_a_sensor_without_noise():
    arma = [[0.6, 1], [0, 0]], [[1, 0.5], [0.5, 0.25]], [[1, 0]], 0, [0, 0]
    study = kfleet.linear_study(*arma, [[2.890625, 0.5], [0.5, 0.25]])
    y = np.loadtxt(CASES / "exact-reading/y.csv", skiprows=1)
    result = kfleet.run(study, readings={"z": y}, filter={"smooth": True})
    np.testing.assert_allclose(result.variances[50:53, 0], [0.9386, 1.7397, 0.9386], atol=1e-4)
    assert result.summary["smoothed"]["failed"] == 0


def test_a_reading_gets_the_input_of_its_own_row():
    study = {
        "rates": {"step": 1, "y": 1},
        "initial_sigma": {"b": 10},
        "filter": {"process_noise": {"b": 0.003}},
        "sensors": {"x": {"noise": 0}, "y": {"noise": 1}},
        "model": {
            "states": {"b": {"unit": "1", "size": 2}},
            "process": {"inputs": {"x": "1"}, "equations": "next(b) = b"},
            "measurements": {"y": {"sensors": {"y": "1"}, "equations": "y = b[0] + b[1] * x"}},
        },
    }
    frame = pd.read_csv(CASES / "input-in-same-row/prices.csv")
    for table in frame, frame[["x", "y"]]:
        result = kfleet.run(study, readings={"step": table, "y": table})
        assert result.estimates[-1, 1] == pytest.approx(1.5216, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_no_estimate_depends_on_how_the_readings_come(seed):
    random = np.random.default_rng(seed)
    process = ["x' = v\nv' = u - 4 * sin(x)", "next(x) = x + v * dt\nnext(v) = v + u * dt"][
        seed % 2
    ]
    study = {
        "initial_sigma": {"x": 1, "v": 1},
        "process_noise": {"v": random.uniform(0, 1)},
        "sensors": {"u": {"noise": random.uniform(0, 1)}, "a": {"noise": 0.5}, "b": {"noise": 1}},
        "model": {
            "states": {"x": "m", "v": "m/s"},
            "process": {"inputs": {"u": "m/s^2"}, "equations": process},
            "measurements": {
                "fix": {"sensors": {"a": "m", "b": "m/s"}, "equations": "a = x\nb = v + 0.1 * u"}
            },
        },
    }
    times = np.round(np.cumsum(random.uniform(0.05, 0.3, 60)), 3)
    step = pd.DataFrame({"time": times, "u": random.normal(size=60)})
    fix_times = np.append(times[:-2:2] + (seed % 3) * 0.02, times[-1])
    fix = pd.DataFrame(
        {"time": fix_times, "a": random.normal(size=30), "b": random.normal(size=30)}
    )
    # No row between two steps is empty, since arrays split the step there to give its estimate.
    gaps = random.choice(29, 10, replace=seed % 3 == 0)
    fix.loc[gaps[:5], "a"] = fix.loc[gaps[5:], "b"] = np.nan
    tables = {"step": step, "fix": fix}

    def end_of(**how):
        states = kfleet.run(study, backend="reference", **how).summary["states"].values()
        return [state[figure] for state in states for figure in ("final_estimate", "final_sigma")]

    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    wanted = end_of(log={"path": "."}, rates={"score": random.uniform(0.1, 50)})
    for turned in (
        lambda table: table,
        lambda table: table.to_numpy(),
        lambda table: table.to_records(index=False),
        lambda table: {column: table[column].to_numpy() for column in table},
        lambda table: table.set_index("time"),
        lambda table: table.sample(frac=1, random_state=seed),
    ):
        found = end_of(readings={name: turned(table) for name, table in tables.items()})
        np.testing.assert_allclose(found, wanted, rtol=1e-7)
