import signal
import threading
from concurrent.futures import CancelledError

import pytest
import xarray as xr

from osmose_jax import InputError, iter_resume, iter_run, resume
from osmose_jax.runtime.engine import stretches
from osmose_jax.runtime.storage.checkpoints import read_checkpoint
from tests.runtime.support import assert_same, small, uninterrupted


@pytest.fixture(autouse=True)
def _a_record_at_a_time(monkeypatch):
    monkeypatch.setattr(stretches, "HELD_BYTES", 1)


def test_the_items_are_the_records_of_run():
    handler = signal.getsignal(signal.SIGINT)
    with iter_run(small(), seed=5) as running:
        parts = [next(running)]
        assert signal.getsignal(signal.SIGINT) is handler
        parts += running
    assert len(parts) == 8
    assert_same(xr.concat(parts, "time", "minimal"), uninterrupted())
    xr.testing.assert_identical(running.results(), uninterrupted())


def test_results_finish_the_run(tmp_path):
    with iter_run(small(), seed=5, out=tmp_path) as running:
        next(running)
        with running.results() as results:
            assert_same(results, uninterrupted())
        assert list(running) == []
    assert (tmp_path / "results.nc").exists()


@pytest.mark.parametrize("way", ["leave", "cancel", "drop", "fail"])
def test_a_run_that_is_left_saves_and_frees_its_folders(tmp_path, way):
    threads = threading.active_count()
    running = iter_run(small(), seed=5, checkpoint=tmp_path / "saved", out=tmp_path / "out")
    next(running), next(running)
    if way == "drop":
        del running
    elif way == "cancel":
        running.cancel()
        assert list(running) == []
        with pytest.raises(CancelledError):
            running.results()
    elif way == "fail":
        with pytest.raises(KeyboardInterrupt), running:
            raise KeyboardInterrupt
    else:
        with running:
            pass
    assert threading.active_count() <= threads
    assert read_checkpoint(tmp_path / "saved").step == 6
    assert not any((tmp_path / "out").glob("results*"))
    with iter_resume(tmp_path / "saved") as rest:
        assert_same(xr.concat(list(rest), "time", "minimal"), uninterrupted())
        rest.results().close()


def test_another_thread_cancels_a_run_without_end(tmp_path):
    with iter_run(small(), seed=5, years=10**4, checkpoint=tmp_path, checkpoint_every=1e6) as run:
        next(run)
        canceller = threading.Thread(target=run.cancel)
        canceller.start()
        with pytest.raises(CancelledError):
            run.results()
        canceller.join()
    step = read_checkpoint(tmp_path).step
    assert 0 < step < 10**4
    assert_same(resume(tmp_path, years=step + 12).isel(time=slice(8)), uninterrupted())


def test_bad_folders_are_refused_at_the_call(tmp_path):
    with iter_run(small(), checkpoint=tmp_path):
        for refused in (lambda: iter_run(small(), out=tmp_path), lambda: iter_resume(tmp_path)):
            with pytest.raises(InputError, match="another run is writing"):
                refused()
    with pytest.raises(InputError, match="nyear"):
        iter_resume(tmp_path, years=0)
    iter_resume(tmp_path).cancel()  # the refusal left no lock
