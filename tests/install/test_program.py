import re

import pytest
from shell import CHECKOUT, shell, summary


@pytest.mark.parametrize("prefix", ["prefix", "deb/usr"])
def test_it_runs_with_no_compiler_and_no_cuda_library(outside, installed, tmp_path, prefix):
    shell(
        f"PATH=/nowhere LD_DEBUG=files LD_DEBUG_OUTPUT=loaded {outside}/{prefix}/bin/kfleet"
        " run planar-localization --backend cpu",
        tmp_path,
        installed,
    )
    assert summary(tmp_path / "results/planar-localization")["verdict"] == "consistent"
    loaded = re.findall(r"calling init: (\S+)", next(tmp_path.glob("loaded.*")).read_text())
    assert any("libfmt" in name for name in loaded)
    assert [name for name in loaded if "cuda" in name or "/libcu" in name] == []


def test_it_finds_its_mpi_module(installed, tmp_path):
    shell(
        "mpirun --allow-run-as-root --oversubscribe --mca btl self,vader -n 2 kfleet run heading",
        tmp_path,
        installed,
    )
    assert summary(tmp_path / "results/heading")["runs"] == 4096


def test_the_package_names_its_libraries_and_none_of_cuda(outside, installed):
    needs = shell("dpkg-deb --field package/*.deb Depends", outside, installed)
    assert "libfmt" in needs
    assert "cuda" not in needs


def test_no_installed_text_points_into_the_checkout(outside, installed):
    assert shell(f"grep -rIlF '{CHECKOUT}/' prefix deb || true", outside, installed) == ""


def test_the_cpp_api_links(outside, installed, tmp_path):
    printed = shell(
        f"cmake -S {outside}/prefix/share/doc/kfleet/examples -B .;"
        "cmake --build . --target own_simulator; ./own_simulator",
        tmp_path,
        installed,
    )
    assert "consistent, with a mean NEES" in printed


def test_the_script_says_why_it_cannot_use_a_gpu(readme, installed, tmp_path):
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho GPU 0\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    shell("cmake -B build -DKFLEET_GPUS=none", readme, installed)
    printed = shell(f"PATH={tmp_path}:$PATH scripts/run heading --runs 8", readme, installed)
    assert "has a GPU, and kfleet cannot use it: the build was configured with" in printed


def test_the_readme_installs_in_all_three_ways(readme, installed):
    assert "heading" in shell('"$PREFIX/bin/kfleet" list', readme, installed)
    assert "heading" in shell(".venv/bin/kfleet list", readme, installed)
    assert len(list(readme.glob("build/kfleet_*.deb"))) == 1
