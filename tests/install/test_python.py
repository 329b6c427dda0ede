"""The wheel, on a machine that has none of our libraries and no CUDA toolkit."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from scipy.io import savemat
from shell import CHECKOUT, attempt, hidden_build, shell, summary

# Every Linux has these, so a wheel may count on them.
EVERYWHERE = re.compile(r"/(libc|libm|libz|libgcc_s|libstdc\+\+|libresolv|ld-linux[^.]*)\.so")


@pytest.fixture(scope="module")
def venv(outside, installed):
    """From the last commit, and installed where its build is gone."""
    folder = outside / "wheel"
    shell(
        'git clone -q "$KFLEET_URL" for-wheel; for-wheel/scripts/wheel;'
        f'python3 -m venv {folder}; {folder}/bin/pip install -q "$(ls for-wheel/dist/*.whl)[cuda]"'
        " pytest==8.3.5; rm -r for-wheel",
        outside,
        {"KFLEET_ENVIRONMENTS": str(CHECKOUT / "build-environments"), **installed},
    )
    return folder


@pytest.fixture
def on_a_bare_machine(outside, venv, installed, tmp_path):
    """Runs a script where what the installed program links, and xsimd, are hidden."""
    matio = re.search(r"libmatio\.so\.\d+ .*=> (.*)", shell("/sbin/ldconfig -p", outside, None))[1]
    linked = re.findall(r"=> (/\S+)", shell(f"ldd prefix/bin/kfleet {matio}", outside, None))
    hidden = {Path(path).resolve() for path in [*linked, matio] if not EVERYWHERE.search(path)}
    # The compiler itself links some of them.
    own = tmp_path / "compilers"
    own.mkdir()
    for path in linked:
        if Path(path).resolve() in hidden:
            shutil.copy(path, own)
    (own / "g++").write_text(f'#!/bin/sh\nLD_LIBRARY_PATH={own} exec {shutil.which("g++")} "$@"\n')
    (own / "g++").chmod(0o755)
    mounts = [f"mount --bind /dev/null {path}" for path in hidden]
    mounts.append("mount -t tmpfs none /usr/include/xsimd")
    as_root = "" if os.geteuid() == 0 else "--map-root-user"
    environment = {"KFLEET_CACHE": str(tmp_path / "cache"), "HOME": str(tmp_path)}

    def run(script, compiler=True):
        setting = f"export KFLEET_CXX={own}/g++ PATH={venv}/bin" + (":$PATH" if compiler else "")
        whole = "\n".join([*mounts, setting, "" if compiler else "unset KFLEET_CXX", script])
        command = f"unshare {as_root} --mount bash -ec {shlex.quote(whole)}"
        return attempt(command, tmp_path, {**environment, "PATH": "/usr/bin:/bin"})

    assert run(f"{outside}/prefix/bin/kfleet list").returncode == 127
    return run


def test_the_package(venv, installed, tmp_path):
    """The `kfleet` on the path is the one that CMake installed."""
    shell(
        f"cp -r {CHECKOUT}/tests/python {CHECKOUT}/tests/formats .;"
        f"{venv}/bin/pytest -q python/test_package.py",
        tmp_path,
        installed,
    )


def test_a_built_in_model_needs_no_library_and_no_compiler(on_a_bare_machine, tmp_path):
    savemat(tmp_path / "a.mat", {"speed": [[1.5], [2.5]]})
    done = on_a_bare_machine(
        "kfleet run planar-localization --out out\n"
        "python -c \"import kfleet; print(kfleet.run('heading', precision='f32').verdict)\"\n"
        "kfleet inspect a.mat",
        compiler=False,
    )
    assert done.returncode == 0, done.stdout
    assert summary(tmp_path / "out")["verdict"] == "consistent"
    assert "\nconsistent\n" in done.stdout
    assert "speed" in done.stdout.partition("a.mat")[2]


@pytest.fixture
def pendulum(tmp_path):
    text = re.search(
        r"^# pendulum.toml$.*?(?=^```)", (CHECKOUT / "README.md").read_text(), re.M | re.S
    )
    (tmp_path / "pendulum.toml").write_text(text[0])
    return "pendulum.toml"


def test_the_readmes_equations_need_only_a_compiler(on_a_bare_machine, pendulum, tmp_path):
    done = on_a_bare_machine(f"kfleet run {pendulum} --out out")
    assert done.returncode == 0, done.stdout
    assert "Compiling" in done.stdout
    assert summary(tmp_path / "out")["verdict"] == "consistent"


def test_the_extra_brings_a_compiler_for_the_gpu(venv, installed, pendulum, tmp_path):
    """With no GPU here, ptxrun's build of the program stands in the package and finds a device."""
    emulated = hidden_build() / "ptxrun"
    if not emulated.exists():
        pytest.skip("built without KFLEET_PTXRUN")
    package = next(venv.glob("lib/python3*/site-packages/kfleet"))
    shutil.copy(emulated / "kfleet", package / "bin/emulated")
    toolkit = package.parent / "nvidia/cu13"
    (toolkit / "lib/libcudart.so").symlink_to("libcudart.so.13")  # ptxrun replaces the shared one.
    said = shell(
        f"{emulated}/tool/ptxrun {package}/bin/emulated run {pendulum} --backend cuda --runs 256"
        " --set duration=1 --out out",
        tmp_path,
        {"PATH": "/usr/bin:/bin", "KFLEET_CACHE": str(tmp_path / "cache")},
    )
    assert "runtime" not in said
    assert summary(tmp_path / "out")["backend"] == "cuda"
    assert any(str(toolkit).encode() in kernel.read_bytes() for kernel in tmp_path.rglob("*.so"))
