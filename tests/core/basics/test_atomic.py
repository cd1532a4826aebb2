"""A file is replaced whole, and a stream is written to."""

import os

import pytest

from empnull._basics.atomic import replacing, writing


def by_writing(path):
    with writing(path) as file:
        file.write(b"new")


def by_replacing(path):
    with replacing(path) as temporary:
        temporary.write_bytes(b"new")


pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="modes, pipes and /dev/fd"),
    pytest.mark.parametrize("write", [by_writing, by_replacing]),
]


def test_a_file_keeps_its_mode_and_a_link_to_it(tmp_path, write):
    (target := tmp_path / "out").write_text("old")
    target.chmod(0o604)
    (link := tmp_path / "link").symlink_to(target)
    write(link)
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o604, True)
    assert len(list(tmp_path.iterdir())) == 2


def test_an_open_file_is_appended_to(tmp_path, write):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as log:
        write(f"/dev/fd/{log.fileno()}")
    assert (tmp_path / "log").read_text() == "old new"


def test_a_pipe_stays_a_pipe(tmp_path, write):
    os.mkfifo(pipe := tmp_path / "pipe")
    end = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    with open(end, "rb") as reader:
        write(pipe)
        assert (reader.read(), pipe.is_fifo()) == (b"new", True)
