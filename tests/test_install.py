"""jmarain as users get it: installed, far from the checkout."""

import shutil
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import httpx
import pytest

from tests.support.processes import background, finish, free_port, is_listening, wait_until

ROOT = Path(__file__).parents[1]
SOURCE = [
    "pyproject.toml",
    "README.md",
    "LICENSE",
    "jmarain_core",
    "jmarain_cli",
    "flows",
    "config",
]


def succeed(*command, **options):
    done = finish(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def checkout(tmp_path):
    (folder := tmp_path / "checkout").mkdir()
    for name in SOURCE:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    return folder


def install(requirement, folder):
    """Into a new environment that borrows this one's dependencies, but not its jmarain."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = shutil.which("python", path=paths["scripts"])
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    succeed(python, "-m", "pip", "install", *offline, requirement, cwd=folder)
    where = succeed(python, "-c", "import jmarain_flows as f; print(f.__file__)", cwd=folder)
    assert where.stdout.startswith(str(folder))
    return shutil.which("jmarain", path=paths["scripts"])


def run_demo(jmarain, folder):
    folder.mkdir()
    done = succeed(jmarain, "demo", cwd=folder)
    assert "48 ingested" in done.stdout
    assert len(done.stderr.splitlines()) == 1, done.stderr
    hints = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("  jmarain ")]
    assert hints[0] == "ingest"
    assert (folder / "jmarain-demo/synthetic-rain.png").read_bytes().startswith(b"\x89PNG")


def test_a_wheel_holds_only_our_packages_and_runs_the_demo_and_the_viewer(checkout, tmp_path):
    build = ["wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, checkout]
    succeed(sys.executable, "-m", "pip", *build)
    (wheel,) = tmp_path.glob("*.whl")
    top = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {name for name in top if not name.endswith(".dist-info")} == {
        "jmarain_core",
        "jmarain_cli",
        "jmarain_flows",
    }
    jmarain, port = install(wheel, tmp_path / "env"), free_port()
    shutil.rmtree(checkout)
    run_demo(jmarain, tmp_path / "作業")
    assert "エラー: " in finish(jmarain, "status", "--language", "ja", cwd=tmp_path).stderr
    with background(jmarain, "view", tmp_path / "作業/jmarain-demo/synthetic.zarr", "--port", port):
        wait_until(lambda: is_listening(port))
        assert "<html" in httpx.get(f"http://127.0.0.1:{port}/").raise_for_status().text


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url_runs_the_demo(checkout, tmp_path):
    shutil.copy(ROOT / ".gitignore", checkout)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
        subprocess.run(["git", *words], cwd=checkout, check=True, capture_output=True)
    run_demo(install(f"git+{checkout.as_uri()}", tmp_path / "env"), tmp_path / "work")
