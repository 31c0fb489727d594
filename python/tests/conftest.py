"""The tests need um-aot, um-asm, um-ref and sumc on PATH."""

import os
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    path = tmp_path_factory.mktemp("tricks") / "tricks.um"
    subprocess.run(["um-asm", CHECKOUT / "fixtures/drive/tricks.uma", "-o", path], check=True)
    return path


@pytest.fixture(scope="session")
def tricks(image):
    subprocess.run(["um-aot", image, "-o", image.with_suffix("")], check=True)
    return image.with_suffix("")


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    """Each test has a folder and a cache of its own, and leaves no process or descriptor."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    descriptors = len(os.listdir("/proc/self/fd"))
    yield
    assert len(os.listdir("/proc/self/fd")) == descriptors
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
