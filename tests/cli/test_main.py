"""What the entry point does for every verb when its output cannot be written."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /dev/full and POSIX pipes")


def run(args, **streams):
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run([sys.executable, "-m", "metrebench", *args], text=True, env=buffered, **streams)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("args", [["--help"], ["report", "--help"]])
def test_a_reader_that_has_left_is_no_error(closed_pipe, args):
    done = run(args, stdout=closed_pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_mistake_keeps_its_status_when_nobody_reads_the_message(closed_pipe):
    assert run(["detcet"], stdout=closed_pipe, stderr=closed_pipe).returncode == 2


def test_output_to_a_full_disk_gets_one_line():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = run(["--version"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.count("\n"), "No space left" in done.stderr) == (2, 1, True)
