import csv
import shutil

import pytest
from shell import CHECKOUT, attempt, run_page, shell, summary

HAS_NVCC = shutil.which("nvcc") is not None


@pytest.fixture(scope="module")
def tutorial(outside, installed):
    folder = outside / "tutorial"
    folder.mkdir()
    toolchain = outside / ("80.cmake" if HAS_NVCC else "none.cmake")
    environment = {**installed, "CMAKE_TOOLCHAIN_FILE": str(toolchain)}
    run_page(CHECKOUT / "docs/header-tutorial.md", folder, environment)
    return folder


def test_the_model_is_consistent_and_finds_its_bias(tutorial):
    found = summary(tutorial / "results/pendulum")
    assert found["verdict"] == "consistent"
    assert found["states"]["side_bias"]["found"]
    assert (tutorial / "results/pendulum/report.html").is_file()
    assert summary(tutorial / "results/fetched")["nees"] == pytest.approx(found["nees"])


def test_only_the_true_length_is_consistent(tutorial):
    with (tutorial / "results/length/points.csv").open() as points:
        verdicts = [row["verdict"] for row in csv.DictReader(points)]
    assert verdicts == ["overconfident"] * 2 + ["consistent"] + ["overconfident"] * 2


@pytest.mark.skipif(not HAS_NVCC, reason="needs nvcc")
@pytest.mark.parametrize("build", ["build", "fetched/build"])
def test_its_cuda_kernels_compute_and_store(tutorial, build):
    ptx = (tutorial / build / "pendulum-sources/cuda/kernels.ptx").read_text()
    entries = ptx.split(".entry ")[1:]
    kernels = [text for text in entries if "filter_kernel" in text.split("(")[0]]
    assert len(kernels) >= 2
    for kernel in kernels:
        assert "fma.rn" in kernel
        assert "st.global" in kernel


def errors_with(mistake, tutorial, folder, environment):
    header = (tutorial / "pendulum.hpp").read_text()
    assert mistake[0] in header
    (folder / "pendulum.hpp").write_text(header.replace(*mistake))
    shutil.copy(tutorial / "CMakeLists.txt", folder)
    shell("cmake -S . -B build", folder, environment)
    done = attempt("cmake --build build", folder, environment)
    assert done.returncode != 0
    return done.stdout


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        (("using Motion", "using State"), "`using Motion"),
        ((', {"rate", "rad/s"}', ""), "`states` needs one Label"),
        (("auto step(", "auto advance("), "auto step(motion"),
        (("dt * next, next)", "dt * next)"), "`step` must return"),
        (("auto predict(", "auto measure("), "auto predict("),
        (("struct Parameters", "struct Constants"), "struct Parameters`"),
        (("char* study", "char* defaults"), "default study"),
    ],
)
def test_a_mistake_gives_one_short_error(tutorial, installed, tmp_path, mistake, named):
    printed = errors_with(mistake, tutorial, tmp_path, installed)
    assert named in printed
    assert printed.count("error:") == 1
    assert len(printed.splitlines()) < 25


@pytest.mark.skipif(not HAS_NVCC, reason="needs nvcc")
def test_a_function_that_the_gpu_cannot_call_fails_the_build(
    outside, tutorial, installed, tmp_path
):
    environment = {**installed, "CMAKE_TOOLCHAIN_FILE": str(outside / "80.cmake")}
    mistake = ("KFLEET_FN static auto predict", "static auto predict")
    printed = errors_with(mistake, tutorial, tmp_path, environment)
    assert "KFLEET_FN" in printed or "__host__ function" in printed
