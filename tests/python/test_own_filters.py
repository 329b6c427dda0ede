"""Equations, matrices and arrays. It needs filterpy, pandas and SymPy."""

import html
import math
import warnings
from pathlib import Path

import kfleet
import numpy as np
import pandas as pd
import pytest
import sympy
from filterpy.kalman import IMMEstimator, KalmanFilter

F, G = np.kron([[1, 1], [0, 1]], np.eye(2)), np.kron([[0.5], [1]], np.eye(2))
Q, H, R = 0.25 * G @ G.T, np.eye(2, 4), np.array([[25.0, 18], [18, 16]])
X0, P0 = np.array([0.0, 0, 10, 5]), np.kron([[100, 20], [20, 9]], np.eye(2))
MATRICES = (F, Q, H, R, X0, P0)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pendulum(process, side):
    return {
        "duration": 5,
        "runs": 64,
        "rates": {"step": 100, "camera": 10},
        "initial_state": {"angle": "30 deg"},
        "initial_sigma": {"angle": "2 deg", "rate": "2 deg/s"},
        "model": {
            "states": {"angle": "angle", "rate": "rad/s"},
            "parameters": {"length": "1 m", "gravity": 9.81},
            "process": {"inputs": {"gust": "rad/s^2"}, **process},
            "measurements": {"camera": {"sensors": {"side": "m"}, "equations": side}},
        },
        "sensors": {"gust": {"noise": 0.2}, "side": {"noise": 0.01}},
    }


def nees_of(study):
    return kfleet.run(study, backend="reference", runs=2, duration=1).steps["nees"]


def test_text_functions_and_sympy_are_the_same_model():
    text = "angle' = rate\nrate' = gust - gravity / length * sin(angle)"
    written = pendulum({"equations": text}, "side = length * sin(angle)")

    def swing(angle, rate, gust, length, gravity):
        return np.array([rate, gust - gravity / length * np.sin(angle)])

    traced = pendulum({"derivative": swing}, lambda length, angle: length * np.sin(angle))
    found = kfleet.run(traced)
    np.testing.assert_allclose(found.steps["nees"], kfleet.run(written).steps["nees"], rtol=1e-9)
    Path("again.toml").write_text(found.study)
    assert kfleet.run("again.toml").summary["nees"] == found.summary["nees"]

    t, gust, length, gravity = sympy.symbols("t gust length gravity")
    angle, rate = sympy.Function("angle")(t), sympy.Function("rate")(t)
    pull = gust - gravity / length * sympy.sin(angle)
    for process in (
        {"equations": {"angle'": "rate", "rate'": pull}},
        {"equations": [sympy.Eq(angle.diff(t), rate), sympy.Eq(rate.diff(t), pull)]},
        {"derivative": sympy.Matrix([rate, pull])},
        {
            "equations": lambda rate, **rest: {
                "angle'": rate,
                "rate'": swing(
                    rate=rate, **{k: rest[k] for k in ("angle", "gust", "length", "gravity")}
                )[1],
            }
        },
    ):
        symbolic = pendulum(process, length * sympy.sin(angle))
        np.testing.assert_allclose(nees_of(symbolic), nees_of(written), rtol=1e-7)


def value_of(reading):
    """What a sensor without noise reads of v = (0.3, -0.5, 2)."""
    model = {
        "states": {"v": {"size": 3}, "r": "rotation"},
        "parameters": {"m": np.arange(9).reshape(3, 3)},
        "measurements": {"gauge": {"sensors": {"z": "1"}, "equations": reading}},
    }
    start = {"v": [0.3, -0.5, 2], "r": [0, 0, 0, 1]}
    study = {"model": model, "duration": 1, "rates": {"step": 1, "gauge": 1}}
    with warnings.catch_warnings(action="ignore", category=kfleet.StudyWarning):
        [folder] = kfleet.simulate(study, out="log", initial_state=start)
    return np.loadtxt(folder / "gauge.csv", delimiter=",", skiprows=1)[1]


def in_place(v, m):
    total = v[0]
    total += v[1]
    doubled = v.copy()
    doubled *= 2
    return total + doubled[2]


@pytest.mark.parametrize(
    "function",
    [
        lambda v, m: (m @ v)[1] + v @ m.T @ v + np.dot(v, [1, 2, 3]) + (np.eye(3) @ v).sum(),
        lambda v, m: np.linalg.norm(v) + np.linalg.norm(np.array([v[0], 1])) + np.sum(v**2),
        lambda v, m: np.cross(v, [1, 2, 3])[0]
        + np.concatenate([v, 2 * v])[4]
        + np.outer(v, v)[0, 1],
        lambda v, m: np.where(v > 0, np.sqrt(np.abs(v)), -v).sum()
        + np.where((v[0] > 0) & ~(v[1] > 0), 1, 2),
        lambda v, m: np.clip(v, -0.4, 1).sum() + np.maximum(v[0], 1) + np.max(v) + np.sign(v[1]),
        lambda v, m: np.arctan2(1.0, v[1]) + np.hypot(*v[:2]) + np.arcsin(v[0]) + np.tanh(v[2]),
        lambda v, m: np.interp(v[0], [0, 1, 2], [5, 7, 0])
        + 2 ** v[1]
        + np.log10(v[2])
        + np.degrees(v[0]),
        lambda v, m: np.cos(np.array([v[0], v[1]])).sum() + np.float32(2) * -v[0] / 4,
        in_place,
    ],
)
def test_a_traced_function_gives_what_numpy_gives(function):
    expected = function(np.array([0.3, -0.5, 2]), np.arange(9).reshape(3, 3))
    assert value_of(function) == pytest.approx(expected, rel=1e-12)


def test_rotations_and_sympys_choices():
    assert value_of(
        lambda r, v: kfleet.to_world(kfleet.turned(r, [0, 0, np.pi / 2]), v)[0]
    ) == pytest.approx(-0.5)
    v = sympy.IndexedBase("v")
    choice = sympy.Piecewise(
        (1, v[0] > 1), (sympy.Max(v[1], -1), (v[2] > 1) & (v[0] < 1)), (7, True)
    )
    assert value_of(choice + sympy.sqrt(v[2]) / 3 + sympy.pi) == pytest.approx(
        -0.5 + 2**0.5 / 3 + np.pi
    )


def fills_zeros(v):
    out = np.zeros(1)
    out[0] = v[0]
    return out


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (lambda v: v[0] if v[0] > 0 else 0, r"np\.where.*\n.*test_own_filters\.py"),
        (lambda v: max(v[0], 0), r"np\.maximum"),
        (lambda v: math.sin(v[0]), r"np\.sin"),
        (fills_zeros, r"np\.array"),
        (lambda v: v[0] % 2, "angle"),
        (lambda m: np.linalg.inv(m), "write its result out"),
        (lambda speed: speed, "takes 'speed'; expected any of v, r, m"),
        (lambda v: None, "returns nothing"),
        (lambda v: v, "the right side a vector of 3"),
        (sympy.gamma(sympy.Symbol("t")), "gamma has no place"),
    ],
)
def test_what_cannot_be_traced_says_what_to_write(function, advice):
    with pytest.raises(kfleet.InputError, match=advice):
        value_of(function)


def tracks(logs, rows=40):
    random = np.random.default_rng(5)
    x, truth = random.multivariate_normal(X0, P0, logs), []
    for _ in range(rows):
        x = x @ F.T + 0.5 * random.standard_normal((logs, 2)) @ G.T
        truth.append(x)
    truth = np.stack(truth, axis=1)
    return truth[..., :2] + random.multivariate_normal([0, 0], R, (logs, rows)), truth


def by_filterpy(zs, b=None, us=None):
    kalman = KalmanFilter(dim_x=4, dim_z=2)
    kalman.F, kalman.Q, kalman.H, kalman.R, kalman.x, kalman.P = MATRICES
    found = []
    for row, z in enumerate(zs):
        kalman.predict(None if us is None else us[row], b)
        # A missing number is one that sees nothing, and whose noise shares nothing.
        seen = np.diag(1.0 * ~np.isnan(z))
        kalman.update(np.nan_to_num(z), seen @ R @ seen + np.eye(2) - seen, seen @ H)
        found.append((kalman.x.copy(), kalman.P.copy()))
    return map(np.array, zip(*found, strict=True))


def test_matrices_with_a_singular_q_are_consistent():
    assert kfleet.linear(*MATRICES).verdict == "consistent"
    too_sure = {"filter.sensors.z.covariance": R / 4}
    assert kfleet.linear(*MATRICES, **too_sure).verdict == "overconfident"
    with pytest.raises(kfleet.InputError, match=r"H: found the shape \(2, 3\)"):
        kfleet.linear(F, Q, np.eye(2, 3), R, X0, P0)
    with pytest.raises(kfleet.InputError, match="Q: expected a covariance"):
        kfleet.linear(F, -Q, H, R, X0, P0)


def test_a_batch_gives_filterpys_estimates_and_a_verdict():
    z, truth = tracks(1000)
    z[0, 0] = z[17, 5, 1] = z[999, -1] = np.nan
    result = kfleet.linear(*MATRICES, z=z, truth=truth, full_covariance=True)
    for log in (0, 17, 999):
        estimates, covariances = by_filterpy(z[log])
        np.testing.assert_allclose(result.estimates[log], estimates, atol=1e-9)
        np.testing.assert_allclose(result.covariances[log], covariances, atol=1e-9)
    np.testing.assert_array_equal(result.variances, kfleet.linear(*MATRICES, z=z).variances)
    errors = (result.estimates - truth)[..., None]
    nees = (errors * np.linalg.solve(result.covariances, errors)).sum(axis=(2, 3))
    np.testing.assert_allclose(result.steps["nees"], nees.mean(axis=0))
    assert (result.verdict, result.summary["warnings"]) == ("consistent", [])
    assert kfleet.linear(F, Q, H, R / 4, X0, P0, z=z).verdict == "overconfident"


def filterpy_with(r=R):
    kalman = KalmanFilter(dim_x=4, dim_z=2)
    kalman.F, kalman.Q, kalman.H, kalman.R, kalman.x, kalman.P = F, Q, H, r, X0.copy(), P0.copy()
    return kalman


def test_a_batch_is_smoothed_as_by_filterpy():
    z, truth = tracks(40)
    result = kfleet.linear(
        *MATRICES, z=z, truth=truth, full_covariance=True, filter={"smooth": True}
    )
    for log in (0, 39):
        estimates, covariances, *_ = filterpy_with().rts_smoother(*by_filterpy(z[log]))
        np.testing.assert_allclose(result.estimates[log], estimates, atol=1e-9)
        np.testing.assert_allclose(result.covariances[log], covariances, atol=1e-9)
    rmse = np.sqrt(((result.estimates - truth)[..., 0] ** 2).mean())
    assert result.summary["smoothed"]["states"]["x_0"]["rmse"] == pytest.approx(rmse)


def test_an_imm_is_filterpys():
    [z], _ = tracks(1)
    transition = [[0.95, 0.05], [0.05, 0.95]]
    modes = {"transition": transition, "vary": {"filter.sensors.z.noise_factor": [0.7, 2]}}
    result = kfleet.linear(*MATRICES, z=z, hypotheses=modes)
    filters = [filterpy_with(factor**2 * R) for factor in (0.7, 2)]
    imm = IMMEstimator(filters, np.full(2, 0.5), np.array(transition))
    for row, reading in enumerate(z):
        imm.predict()
        imm.update(reading)
        np.testing.assert_allclose(result.estimates[row], imm.x, atol=1e-9)
        np.testing.assert_allclose(result.variances[row], imm.P.diagonal(), atol=1e-9)
        assert result.tables["modes"]["mode_1"][row] == pytest.approx(imm.mu[1], abs=1e-9)


def test_one_log_in_every_form():
    [z], _ = tracks(1)
    estimates, _ = by_filterpy(z)
    np.testing.assert_allclose(kfleet.linear(*MATRICES, z=z[..., None]).estimates, estimates)
    u = np.random.default_rng(1).standard_normal((len(z), 2))
    driven = kfleet.linear(*MATRICES, z=z, B=G, u=u)
    np.testing.assert_allclose(driven.estimates, next(by_filterpy(z, G, u)))

    study, time = kfleet.linear_study(*MATRICES), 100.0 + np.arange(len(z))
    frame = pd.DataFrame({"Time": time, "note": "a", "z_x": z[:, 0], "z_y": z[:, 1]})
    dated = frame.drop(columns="Time").set_index(pd.to_datetime(time, unit="s"))
    results = [
        kfleet.run(study, readings={"z": table})
        for table in (
            frame,
            dated,
            frame.drop(columns="note").to_records(index=False),
            np.c_[time, z],
            {"time": time, "z": z},
        )
    ]
    for result in results:
        np.testing.assert_array_equal(result.times, time)
        np.testing.assert_array_equal(result.estimates, results[0].estimates)
    np.testing.assert_allclose(results[0].estimates[-1], estimates[-1], atol=0.01)


def test_it_tunes_on_arrays():
    [z], _ = tracks(1, 3000)
    study = kfleet.linear_study(F, Q, H, 9 * R, X0, P0)
    keys = kfleet.tune(study, readings={"z": z}).summary["tune"]["keys"]
    assert keys["filter.sensors.z.noise_factor"]["after"] == pytest.approx(1 / 3, rel=0.1)


def test_a_notebook_gets_the_verdict_and_the_report():
    result = kfleet.run("heading")
    shown = result._repr_html_()
    assert shown.startswith("<p><b>Verdict: consistent</b>")
    assert "<script" not in shown
    assert html.unescape(shown.split('srcdoc="')[1].split('"')[0]) == result.report
