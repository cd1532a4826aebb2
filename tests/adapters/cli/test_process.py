"""The command as a process: its streams and its signals."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout, /dev/full and signals")
COMMAND = [sys.executable, "-m", "empnull"]


@pytest.fixture
def table(tmp_path, z):
    np.savetxt(tmp_path / "in.txt", z)
    return tmp_path / "in.txt"


def test_a_log_is_appended_to(table):
    log = table.with_name("log")
    log.write_text("kept\n")
    with log.open("a") as file:
        flags = ["-o", "/dev/stdout", "--save-null", "/dev/stderr"]
        subprocess.run([*COMMAND, table, *flags], stdout=file, stderr=subprocess.PIPE, check=True)
    assert log.read_text().startswith("kept\n1\temp_z")
    with log.open("a") as file:
        subprocess.run([*COMMAND, table, "--save-null", "/dev/fd/1"], stdout=file, check=True)
    assert log.read_text().startswith("kept\n")
    assert '"empnull-null"' in log.read_text()


@pytest.mark.parametrize("flags", [[], ["-o", "-"]])
def test_a_full_standard_output_is_one_message(table, flags):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, table, *flags], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "No space left" in done.stderr


def test_termination_leaves_no_files(tmp_path):
    np.savetxt(tmp_path / "in.txt", np.random.default_rng(0).normal(size=60_000))
    (tmp_path / "scratch").mkdir()
    environment = {**os.environ, "TMPDIR": str(tmp_path / "scratch")}
    with subprocess.Popen(
        [*COMMAND, tmp_path / "in.txt", "-o", tmp_path / "out.xlsx"], env=environment
    ) as process:
        while not list(tmp_path.glob(".*out.xlsx")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 128 + signal.SIGTERM
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["in.txt", "scratch"]
