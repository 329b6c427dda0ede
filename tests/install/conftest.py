import os
import tempfile

import pytest
from shell import BUILD, CHECKOUT, hidden_build, run_page, shell

# The builds from source make only what the pages use. With the same compiler and flags, they share
# their objects with each other, and with the build of `.ci/run`.
MODELS = {"none": "gnss_ins;heading;line_localization;planar_localization", "80": "heading"}
LESS_TO_BUILD = """
set(CMAKE_CXX_COMPILER c++)
set(KFLEET_WERROR ON CACHE BOOL "")
set(KFLEET_MODELS "{models}" CACHE STRING "")
set(KFLEET_CPUS native CACHE STRING "")
set(KFLEET_GPUS {gpus} CACHE STRING "")
set(CMAKE_CXX_COMPILER_LAUNCHER ccache)
"""


@pytest.fixture(scope="session")
def outside(tmp_path_factory):
    return tmp_path_factory.mktemp("outside")


@pytest.fixture(scope="session")
def environment(outside):
    for gpus, models in MODELS.items():
        (outside / f"{gpus}.cmake").write_text(LESS_TO_BUILD.format(gpus=gpus, models=models))
    # The tutorial's fetched project shares no object, and runs one small study.
    with (outside / "80.cmake").open("a") as toolchain:
        toolchain.write('set(CMAKE_BUILD_TYPE None CACHE STRING "")\n')
    shell(
        f"git init -q --bare -b main kfleet.git; git -C kfleet.git fetch -q --update-shallow"
        f" '{CHECKOUT}' HEAD:refs/heads/main",
        outside,
        None,
    )
    return {
        **os.environ,
        "KFLEET_URL": (outside / "kfleet.git").as_uri(),
        "PREFIX": str(outside / "from-readme"),
        "CMAKE_TOOLCHAIN_FILE": str(outside / "none.cmake"),
        "CCACHE_BASEDIR": tempfile.gettempdir(),
        "CCACHE_DIR": os.environ.get("CCACHE_DIR", str(outside / "objects")),
        "KFLEET_CACHE": str(outside / "cache"),
        "SKBUILD_BUILD_DIR": "build-wheel",
    }


@pytest.fixture(scope="session")
def installed(outside, environment):
    """The whole build, installed and packaged. It is out of reach while the tests run."""
    shell(
        f"cmake --install '{BUILD}' --prefix first-place; mv first-place prefix;"
        f"cpack --config '{BUILD}/CPackConfig.cmake' -B package; dpkg-deb -x package/*.deb deb",
        outside,
        environment,
    )
    hidden = BUILD.rename(hidden_build())
    yield {**environment, "PATH": f"{outside}/prefix/bin:{environment['PATH']}"}
    hidden.rename(BUILD)


@pytest.fixture(scope="session")
def readme(outside, installed):
    """A clone in which the README has been followed. What is left out is run elsewhere."""
    shell('git clone -q "$KFLEET_URL" clone', outside, installed)
    clone = outside / "clone"
    run_page(
        CHECKOUT / "README.md", clone, installed, ("scripts/test", "bench/run", "scripts/wheel")
    )
    return clone
