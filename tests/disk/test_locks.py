import errno
import fcntl
import subprocess
import sys

import pytest

from osmose_jax.disk import locks

HOLDER = """
import pathlib, sys
from osmose_jax.disk import locks
if sys.argv[2] == "without locks":
    locks._lock = lambda descriptor: False
locks.BEAT_SECONDS = 0.02
with locks.locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


@pytest.fixture(params=["with locks", "without locks"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if request.param == "without locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.02)
    return request.param


def take(folder):
    with locks.locked(folder):
        pass
    return sorted(path.name for path in folder.iterdir())


def test_a_folder_has_one_writer_and_is_free_once_that_is_killed(tmp_path, file_system):
    command = [sys.executable, "-c", HOLDER, tmp_path, file_system]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(locks.FolderInUse):
            take(tmp_path)
        holder.kill()
    assert take(tmp_path) == [locks.LOCK_FILE]


def test_two_runs_of_one_process_exclude_each_other(tmp_path, file_system):
    with locks.locked(tmp_path), pytest.raises(locks.FolderInUse):
        take(tmp_path)
    assert take(tmp_path) == [locks.LOCK_FILE]


@pytest.mark.parametrize("file_system", ["without locks"], indirect=True)
@pytest.mark.parametrize("left", [b"", b"another node\n1\n000000000007"])
def test_a_lease_with_no_sign_of_life_is_taken_over(tmp_path, monkeypatch, file_system, left):
    monkeypatch.setattr(locks, "LAPSE_SECONDS", 0.05)
    (tmp_path / locks.LEASE_FILE).write_bytes(left)
    assert take(tmp_path) == [locks.LOCK_FILE]
