"""A run that is killed, interrupted or out of space leaves the earlier results as they were."""

import os
import signal
from pathlib import Path

import pytest

import carespy as cp
from carespy.errors import CarespyError
from carespy.files import scratch_folder, staged
from tests.hardening.processes import limit, posix, start
from tests.support.cli import carespy

# Stops after summary.json is staged, in a call that hears no signal, as the kernel hears none.
STALL = """
import signal, time, carespy.writers.folder
def stall(*_):
    signal.pthread_sigmask(signal.SIG_BLOCK, {blocked})
    print(flush=True)
    time.sleep(600)
carespy.writers.folder.write_vtu = stall
"""


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def without_progress(said):
    return [line for line in said.splitlines() if not line.endswith("%")]


@pytest.fixture
def earlier(job):
    """The results of a run whose job has changed since."""
    assert carespy(*job).code == 0
    job[1].write_text(job[1].read_text().replace("symmetry = 4", "symmetry = 8"))
    return contents(job[-1])


def stalled(job, blocked="[]"):
    # A shell starts background jobs with Ctrl-C ignored.
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    run = start(*job, before=heed + STALL.format(blocked=blocked))
    assert run.stdout.readline(), run.stderr.read()
    return run


@posix
def test_a_kill_leaves_scratch_that_only_a_later_run_clears(job, earlier):
    with stalled(job) as run:
        [scratch] = contents(job[-1]).keys() - earlier.keys()
        with staged(job[-1]):
            pass
        run.kill()
    assert contents(job[-1]) == {**earlier, scratch: False}
    assert carespy(*job).code == 0
    assert contents(job[-1]).keys() == earlier.keys()


@posix
@pytest.mark.parametrize(
    ("number", "blocked", "word"),
    [
        (signal.SIGINT, "[signal.SIGINT]", "interrupted"),
        (signal.SIGTERM, "[]", "terminated"),
    ],
)
def test_a_signal_ends_the_run_with_one_word(job, earlier, number, blocked, word):
    with stalled(job, blocked) as run:
        run.send_signal(number)
        try:
            said = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert (run.returncode, without_progress(said)) == (128 + number, [word])
    assert contents(job[-1]) == earlier


@posix
def test_a_full_disk(job, earlier):
    run = start(*job, "--format", "exodus,xdmf", "--series", before=limit("FSIZE", 2000))
    said = run.communicate(timeout=300)[1]
    assert (run.returncode, len(without_progress(said))) == (2, 1), said
    assert "cannot write here" in said
    assert contents(job[-1]) == earlier


@posix
def test_a_full_disk_under_hdf5(tmp_path):
    result = Path(cp.__file__).parent / "demo" / "rotor.pvd"
    run = start("convert", result, tmp_path / "a.h5", before=limit("FSIZE", 100_000))
    said = run.communicate(timeout=300)[1]
    assert (run.returncode, "cannot write here" in said) == (2, True), said
    assert not list(tmp_path.iterdir())


@posix
def test_a_closed_pipe_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    run = start("--version", stdout=writer)
    os.close(writer)
    assert run.communicate(timeout=60)[1] == ""


@pytest.mark.parametrize("locked", ["a", "b", "c", "series", "z"])
@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_is_open_elsewhere_stops_every_replacement(
    tmp_path, monkeypatch, locked, has_links
):
    """Windows neither moves nor replaces such a file."""
    (tmp_path / "series").mkdir()
    for name in ("a", "c", "z", "series/1"):
        (tmp_path / name).write_text("earlier")
    before, replace = contents(tmp_path), Path.replace

    def refusing(source, target):
        if tmp_path / locked in (source, target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", lambda *_: Path("/no/links").stat())
    with pytest.raises(CarespyError, match="denied"), staged(tmp_path, outdated=["c"]) as staging:
        (staging / "series").mkdir()
        for name in ("a", "b", "z", "series/2"):
            (staging / name).write_text("later")
    assert contents(tmp_path) == before
    assert contents(tmp_path / "series") == {"1": b"earlier"}


def test_scratch_among_the_temporary_files_goes_with_its_block():
    with pytest.raises(KeyError), scratch_folder() as folder:
        (folder / "a").touch()
        raise KeyError
    assert not folder.exists()


def test_the_kernel_runs_where_its_cache_cannot_be_written(monkeypatch):
    from numba.core import caching

    from carespy.engine.compiling import cached

    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", refuse)
    assert cached(lambda x: 2 * x)(3) == 6
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert cached(lambda x: 3 * x)(3) == 9
