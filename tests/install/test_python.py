import pytest
from shell import CHECKOUT, shell


@pytest.fixture(scope="module")
def python(outside, installed):
    """A wheel from the git URL, installed where its build is gone."""
    folder = outside / "wheel"
    shell(
        f'python3 -m venv {folder}; cd {folder}; bin/pip wheel -q --no-deps "git+$KFLEET_URL";'
        "bin/pip install -q kfleet-*.whl pytest==8.3.5",
        outside,
        installed,
    )
    return folder / "bin"


def test_the_package(python, installed, tmp_path):
    """The `kfleet` on the path is the one that CMake installed."""
    shell(
        f"cp -r {CHECKOUT}/tests/python {CHECKOUT}/tests/formats .;"
        f"{python}/pytest -q python/test_package.py",
        tmp_path,
        installed,
    )
