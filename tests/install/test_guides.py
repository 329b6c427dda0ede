"""The tutorial and the guides, with the package that the README has installed."""

import os
import re

import pytest
from shell import CHECKOUT, attempt, run_page, shell, summary

GUIDES = CHECKOUT / "docs/guides"


@pytest.fixture(scope="module")
def venv(readme, installed):
    packages = "pytest==8.3.5 filterpy==2.0.0 pandas sympy"
    shell(f".venv/bin/pip install -q {packages}", readme, installed)
    return readme / ".venv"


@pytest.fixture
def folder(tmp_path, venv):
    (tmp_path / ".venv").symlink_to(venv)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        "python.md",
        "sweeps.md",
        "budget.md",
        "guides/consistency.md",
        "guides/from-filterpy.md",
        "guides/which-filter.md",
        "guides/choosing-sensors.md",
    ],
)
def test_a_page_prints_what_it_shows(page, folder, installed):
    assert "```text" in (CHECKOUT / "docs" / page).read_text()
    run_page(CHECKOUT / "docs" / page, folder, installed)


def test_the_tutorial_finds_the_offset_and_the_length(folder, installed):
    run_page(CHECKOUT / "docs/tutorial.md", folder, installed)
    assert summary(folder / "results/pendulum")["states"]["side_bias"]["found"]
    points = (folder / "results/length/points.csv").read_text().splitlines()[1:]
    assert [",consistent" in row for row in points] == [False, False, True, False, False]


def test_tuning_finds_the_noises_that_made_the_log(folder, installed):
    run_page(GUIDES / "tune-from-a-log.md", folder, installed)
    keys = summary(folder / "results/cart-tuned")["tune"]["keys"]
    assert keys["filter.sensors.push.noise"]["after"] == pytest.approx(0.5, rel=0.2)
    assert keys["filter.sensors.distance.noise"]["after"] == pytest.approx(0.2, rel=0.1)


def test_filterpys_ekf_is_consistent_unless_it_trusts_its_sensor_too_much(folder, installed):
    run_page(GUIDES / "own-filter.md", folder, installed)
    script = folder / "block.py"
    script.write_text(re.sub(r"(np\.diag\(\[1\.0.*)", r"\1 / 4", script.read_text()))
    shell(".venv/bin/python block.py", folder, installed)
    done = attempt("kfleet score logs/score.toml --require-consistent", folder, installed)
    assert done.returncode == 3
    assert "Verdict: overconfident" in done.stdout
    verdict = "import kfleet; print(kfleet.score('logs/score.toml').verdict)"
    assert shell(f'.venv/bin/python -c "{verdict}"', folder, installed) == "overconfident\n"


def test_equations_matrices_and_arrays(folder, installed):
    shell(
        f"cp -r {CHECKOUT}/tests/python {CHECKOUT}/tests/cases .;"
        ".venv/bin/pytest -q python/test_own_filters.py python/test_right_answers.py",
        folder,
        installed,
    )


def test_tuning_on_a_real_drive_makes_its_sigma_match_its_drift(folder, installed):
    drive = CHECKOUT.parent / "shared/data/gnss-car"
    if not drive.exists() and "KFLEET_REQUIRE_RECORDINGS" not in os.environ:
        pytest.skip("no recordings")
    for file in drive.iterdir():
        (folder / file.name).symlink_to(file)
    run_page(GUIDES / "from-a-drive.md", folder, installed)

    def ratio(name):
        outages = summary(folder / "results" / name)["outages"]
        error, sigma = (
            sum(each[f"horizontal_{of}"] for each in outages) for of in ("error", "sigma")
        )
        return error / sigma

    assert ratio("drive") > 2
    assert 0.5 < ratio("tuned") < 2
    # The fixes and velocities bring their own noise, and the aids read zero.
    tuned = {key.split(".")[2] for key in summary(folder / "results/drive-tuned")["tune"]["keys"]}
    assert tuned == {"gyro", "accel"}
    assert (folder / "results/tuned/track.geojson").exists()
