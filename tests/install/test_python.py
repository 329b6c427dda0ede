import pytest
from shell import CHECKOUT, shell


@pytest.fixture(scope="module", params=["wheel", "git"])
def python(request, readme, outside, installed):
    folder = outside / request.param
    install = {
        "wheel": f"bin/pip wheel -q --no-deps {readme}; bin/pip install -q kfleet-*.whl",
        "git": 'bin/pip install -q "git+$KFLEET_URL"',
    }[request.param]
    shell(f"python3 -m venv {folder}; cd {folder}; {install}", outside, installed)
    shell("bin/pip install -q pytest==8.3.5", folder, installed)
    return folder / "bin"


def test_the_package(python, installed, tmp_path):
    """The `kfleet` on the path is the one that CMake installed."""
    shell(
        f"cp -r {CHECKOUT}/tests/python {CHECKOUT}/tests/formats .;"
        f"{python}/pytest -q python/test_package.py",
        tmp_path,
        installed,
    )
