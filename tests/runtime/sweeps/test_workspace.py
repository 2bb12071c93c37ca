"""The folder that sweeps, calibrations and studies share, with files that stand for their work."""

import errno
import itertools
import os

import pytest

from osmose_jax import InputError
from osmose_jax.runtime.options import Destination
from osmose_jax.runtime.sweeps.identity import POINT_FILES, Identity
from osmose_jax.runtime.sweeps.workspace import Job, Workspace

JOB = Job("job", ("parts/*.bin",), ("total.bin",))


def workspace(out, overwrite=False, checkpoint=None, inputs=(), **entries):
    identity = Identity({"seed": 0} | entries, dict)
    return Workspace(JOB, identity, Destination(out, overwrite, checkpoint=checkpoint), inputs)


def work(out, seed=0, done=None, **options):
    """Do three parts and their total. Return the parts that had to be done."""
    done = [] if done is None else done
    with workspace(out, seed=seed, **options) as space:
        parts = [space.store / f"parts/{number}.bin" for number in range(3)]
        for number, path in enumerate(parts):
            if not space.recover(path, "it"):
                with space.writing(path) as staged:
                    staged.write_bytes(bytes([seed, number]))
                done.append(number)
        with space.writing(out / "total.bin") as staged:
            staged.write_bytes(b"".join(path.read_bytes() for path in parts))
    assert (out / "total.bin").read_bytes() == bytes([seed, 0, seed, 1, seed, 2])
    return done


def test_a_flipped_bit_anywhere_costs_at_most_two_parts(tmp_path):
    """Two, if it joins their lines of checksums."""
    work(tmp_path)
    whole = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for path, data in whole.items():
        for at in range(0, len(data), 1 + len(data) // 40):
            for each, contents in whole.items():
                each.write_bytes(contents)
            path.write_bytes(data[:at] + bytes([data[at] ^ 2]) + data[at + 1 :])
            redone = work(tmp_path)
            assert redone == [int(path.stem)] if path.parent.name == "parts" else len(redone) <= 2


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("apart", [False, True])
def test_a_stop_at_any_write_loses_no_finished_part(tmp_path, monkeypatch, failure, apart):
    """Another job's work is being replaced, and none of it may be taken for the new one's."""
    for last in itertools.count():
        out, calls, done = tmp_path / str(last), itertools.count(), []
        options = {"overwrite": True, "checkpoint": out / "kept" if apart else None}
        work(out, seed=1, **options)

        def failing(call, calls=calls, last=last):
            def fail_at_last(*arguments, **keywords):
                if next(calls) >= last:
                    raise failure
                return call(*arguments, **keywords)

            return fail_at_last

        with monkeypatch.context() as patch:
            for name in ("fsync", "replace", "unlink"):
                patch.setattr(os, name, failing(getattr(os, name)))
            try:
                work(out, done=done, **options)
                break
            except (KeyboardInterrupt, OSError):
                pass
        assert not set(work(out, **options)) & set(done)
    assert last > 15


def test_other_work_is_refused_by_name_and_left_as_it_is(tmp_path):
    files = {"data files": {"a.csv": "1"}, "processes": {"parasites": "1"}}
    work(tmp_path, **files)
    for entries, words in [
        ({"data files": {"a.csv": "2"}}, r"data files \(a.csv\)"),
        ({"data files": {"a.csv": "1", "b.csv": "1"}}, r"data files \(b.csv\)"),
        ({"processes": {"parasites": "2"}}, r"processes \(parasites\)\. Choose another"),
        ({"processes": {}}, "Name the process parasites with --process"),
        ({"seed": 1}, "another job, which differs in: seed"),
    ]:
        with pytest.raises(InputError, match=words):
            work(tmp_path, **files | entries)
    assert work(tmp_path, **files) == []


def test_points_may_gain_a_file_but_not_lose_one(tmp_path):
    one, two = {POINT_FILES: {"a": "1"}}, {POINT_FILES: {"a": "1", "b": "1"}}
    work(tmp_path, **one)
    assert work(tmp_path, **two) == []
    with pytest.raises(InputError, match=r"files of the points \(b\)"):
        work(tmp_path, **one)


def test_a_folder_has_one_writer_and_keeps_the_inputs(tmp_path):
    with workspace(tmp_path), pytest.raises(InputError, match="another run is writing"):
        work(tmp_path)
    work(tmp_path)
    with pytest.raises(InputError, match="is an input"):
        work(tmp_path, seed=1, overwrite=True, inputs=[tmp_path / "parts/1.bin"])
    assert work(tmp_path) == []
