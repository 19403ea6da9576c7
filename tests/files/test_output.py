import errno
import os

import pytest

from sdpdesign.errors import InputError
from sdpdesign.files.output import as_text, check_writable, write_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, step, full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "a", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@posix
def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").write_bytes(b"")
    write_whole(tmp_path / "a", b"new")
    assert (tmp_path / "a").stat().st_mode == (tmp_path / "usual").stat().st_mode


@posix
def test_a_link_is_followed_and_its_target_keeps_its_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_whole(link, b"new")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (True, b"new", 0o600)


@posix
def test_standard_output_is_written_in_order(capfd):
    print("before")
    write_whole("/dev/stdout", b"table\n")
    print("after")
    assert capfd.readouterr().out == "before\ntable\nafter\n"


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(tmp_path / "pipe", b"table")
    assert os.read(reader, 10) == b"table"
    os.close(reader)


@pytest.mark.parametrize(("name", "cause"), [("gone/a", "does not exist"), (".", "folder"), ("new/", "folder")])
def test_a_bad_target_is_refused_in_advance(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(f"{tmp_path}/{name}")


@pytest.mark.parametrize("cell", ["=1+1", "+a", "-1+1", "@a", " =a", "\ta"])
def test_a_formula_is_guarded(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["", "dose", "a=b", "-1.5e-3"])
def test_text_and_numbers_are_left_alone(cell):
    assert as_text(cell) == cell
