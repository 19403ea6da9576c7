import errno
import os
import sys
from types import SimpleNamespace

import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.files import locks


class Msvcrt:
    """Locks on ranges of bytes that start at the file's position, as the C runtime documents them."""

    LK_UNLCK, LK_NBLCK = 0, 2

    def __init__(self):
        self.held = {}

    def locking(self, descriptor, mode, size):
        place = (os.fstat(descriptor).st_ino, os.lseek(descriptor, 0, os.SEEK_CUR), size)
        if mode == self.LK_NBLCK and place not in self.held:
            self.held[place] = descriptor
        elif mode == self.LK_UNLCK and self.held.get(place) == descriptor:
            del self.held[place]
        else:
            raise PermissionError(errno.EACCES, "Permission denied")


@pytest.fixture
def scan(tmp_path):
    def scan(**options):
        problem = sd.load(EXAMPLES / "rational.toml")
        return sd.scan(problem, "b1=-2:-1:2", out=tmp_path / "map.csv", jobs=1, **options)

    scan()  # Before the mock, since some libraries take a module msvcrt to mean Windows when they are imported.
    return scan


@pytest.fixture
def msvcrt(scan, monkeypatch):
    monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "msvcrt", mock := Msvcrt())
    return mock


def test_two_scans_cannot_write_one_file_on_windows(scan, msvcrt, tmp_path):
    path = tmp_path / "map.csv"
    before = path.read_bytes()
    with path.open("ab") as other, locks.sole_writer(other, AssertionError()):
        [(_, start, _)] = msvcrt.held
        assert start > 10**12, "Windows would keep readers out of the rows"
        with pytest.raises(sd.InputError, match="another scan is writing"):
            scan(overwrite=True)
    assert scan(overwrite=True).cells == 2
    assert path.read_bytes() == before
    assert not msvcrt.held


def test_a_file_system_without_locks_is_still_written(scan, msvcrt):
    def unsupported(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    msvcrt.locking = unsupported
    assert scan(overwrite=True).cells == 2
