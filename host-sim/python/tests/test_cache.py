"""Builds that meet, break off, or have no cargo to run."""

import os
import signal
import subprocess
import sys
import time
import types
import uuid
from pathlib import Path

import pytest
from conftest import pendulum

import mbal
from mbal import _cargo

# A crate that is new to the cache and has no solver to compile. Its build script takes a second.
BUILD = """
import signal, subprocess, sys
from mbal import _cache
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background jobs ignore it.
files = {
    "src/main.rs": 'fn main() { print!("%s") }' % sys.argv[1],
    "build.rs": "fn main() { std::thread::sleep(std::time::Duration::from_secs(1)) }",
}
subprocess.run([_cache.built(_cache.Crate("a test", "{}", "", files))], check=True)
"""


def start(word):
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    return subprocess.Popen([sys.executable, "-c", BUILD, word], start_new_session=True, **pipes)


def test_two_processes_build_once():
    word = uuid.uuid4().hex
    answers, progress = zip(*(process.communicate() for process in [start(word), start(word)]), strict=True)
    assert answers == (word, word) and "".join(progress).count("done in") == 1


def test_a_build_writes_two_lines_to_a_log():
    assert len(start(uuid.uuid4().hex).communicate()[1].splitlines()) == 2


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_build_spoils_nothing(how):
    word = uuid.uuid4().hex
    with start(word) as first:
        assert "starting" in first.stderr.readline()
        time.sleep(0.5)
        os.killpg(first.pid, how)
        assert first.communicate()[0] == ""
    assert start(word).communicate()[0] == word


@pytest.fixture
def cargo(tmp_path, monkeypatch):
    """Where a stand-in for cargo can go, with no other to be found and an empty cache."""
    for name in ("PATH", "CARGO_HOME", "MBAL_CACHE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path / "cargo"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (None, "no cargo.*rustup.rs"),
        ("echo cargo 1.70.0", r"cargo 1\.70 is too old.*rustup update"),
        ("exit 1", "does not run"),
        ('echo cargo 1.200.0; echo "error: linker cc not found" >&2; [ $1 != build ]', "C compiler"),
    ],
)
def test_a_bad_cargo_is_one_line(cargo, script, words):
    if script:
        cargo.write_text(f"#!/bin/sh\n{script}\n")
        cargo.chmod(0o755)
    with pytest.raises(mbal.BuildError, match=words) as raised:
        mbal.Controller(pendulum(), horizon=20)
    assert "\n" not in str(raised.value)


def test_a_cached_controller_needs_no_cargo(controller, monkeypatch, tmp_path):
    for name in ("PATH", "CARGO_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    assert mbal.Controller(pendulum(), horizon=20).step([0.7, 0], [0, 0]).status == "solved"


def test_a_cache_that_cannot_be_made_is_named(monkeypatch):
    monkeypatch.setenv("MBAL_CACHE", str(Path(__file__, "cache")))
    with pytest.raises(mbal.BuildError, match="Set MBAL_CACHE"):
        mbal.Controller(pendulum(), horizon=20)


@pytest.mark.parametrize(
    ("system", "machine", "bits", "host", "target"),
    [
        ("linux", "x86_64", 64, "x86_64-unknown-linux-gnu", None),
        ("linux", "riscv64", 64, "riscv64gc-unknown-linux-gnu", None),
        ("linux", "aarch64", 32, "aarch64-unknown-linux-gnu", "armv7-unknown-linux-gnueabihf"),
        ("darwin", "x86_64", 64, "aarch64-apple-darwin", "x86_64-apple-darwin"),
        ("darwin", "arm64", 64, "aarch64-apple-darwin", None),
        ("win32", "win32", 32, "x86_64-pc-windows-msvc", "i686-pc-windows-msvc"),
        ("win32", "win-amd64", 64, "aarch64-pc-windows-msvc", "x86_64-pc-windows-msvc"),
    ],
)
def test_the_library_is_built_for_pythons_machine(monkeypatch, system, machine, bits, host, target):
    monkeypatch.setattr(_cargo, "sys", types.SimpleNamespace(platform=system, maxsize=2 ** (bits - 1) - 1))
    monkeypatch.setattr(_cargo, "platform", types.SimpleNamespace(machine=lambda: machine))
    monkeypatch.setattr(_cargo, "sysconfig", types.SimpleNamespace(get_platform=lambda: machine))
    assert _cargo.python_target(host) == target


def test_a_tools_answer_is_read_as_utf_8_in_any_locale():
    script = r"from mbal import _cargo; assert _cargo._ask('printf', r'Jos\303\251') == 'Jos\xe9'"
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | ascii_only, check=True)


def test_a_program_on_windows_ends_in_exe():
    script = "import importlib, sys; from mbal import _cargo; sys.platform = 'win32'"
    script += "; print(importlib.reload(_cargo).PROGRAM)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{}.exe\n"
