"""The product as a user gets it: from a git URL, in a new environment, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
UV = shutil.which("uv", path=Path(sys.executable).parent)
GIT = shutil.which("git")

pytestmark = pytest.mark.skipif(not UV, reason="uv, which `make test` brings, is not installed")


def call(*command, **keywords):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **keywords)


def test_the_wheel_is_pure_and_carries_the_firmware_and_the_boards(tmp_path):
    built = call(UV, "build", "--wheel", "--python", sys.executable, "-o", tmp_path, ROOT)
    assert built.returncode == 0, built.stderr
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    for folder, pattern in (("firmware", "*.py"), ("boards", "*.toml")):
        files = [path.relative_to(ROOT).as_posix() for path in (ROOT / folder).rglob(pattern)]
        assert files
        assert {f"tremorlab/bundled/{file}" for file in files} <= names
    assert {"tremorlab/py.typed", "tremorlab_protocol/py.typed"} <= names
    assert not [name for name in names if "__pycache__" in name or "_cache/" in name]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Run the committed tremorlab, installed without extras and with no program on the path."""
    if not (GIT and (ROOT / ".git").exists()):
        pytest.skip("this is no git checkout")
    home = tmp_path_factory.mktemp("user")
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": str(home / "env")}))
    for step in (
        ("venv", "--python", sys.executable, home / "env"),
        (
            "pip",
            "install",
            "--python",
            home / "env",
            "--only-binary",
            ":all:",
            "--no-binary",
            "tremorlab",
            f"tremorlab @ git+{ROOT.as_uri()}",
        ),
    ):
        done = call(UV, *step)
        assert done.returncode == 0, done.stderr
    settings = {"PATH": "", "PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
    settings["TREMORLAB_CACHE"] = str(home / "cache")
    return lambda *words: call(scripts / "tremorlab", *words, cwd=home, env=os.environ | settings)


@pytest.fixture(scope="module")
def demo(installed):
    return installed("demo", "--json")


def test_the_demo_runs(demo):
    assert demo.returncode == 0, demo.stderr
    assert len(json.loads(demo.stdout)["reports"]) == 7


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (("flash", "--board", "pico"), "flash"),
        (("status", "ble:ring"), "ble"),
        (
            ("simulate", "demo/logs/synthetic-tug-chest.tlog", "-o", "c", "--runtime", "rp2040"),
            "emulator",
        ),
        (
            ("batch", "tremor", "demo/cohort.csv", "-o", "t.csv", "--scheduler", "127.0.0.1:1"),
            "cluster",
        ),
    ],
)
@pytest.mark.usefixtures("demo")
def test_a_missing_extra_names_its_install_line(installed, arguments, extra):
    done = installed(*arguments)
    assert done.returncode == 1
    assert f"[{extra}]" in done.stderr
    assert "Traceback" not in done.stderr
