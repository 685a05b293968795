"""Faults, each with real processes. Finished work is kept, and a resumed run equals an unbroken one."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from signals import write_corpus

import metrebench
from metrebench.locations import bundled

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

# It logs each call, and waits at the fourth for as long as the file `hold` exists.
GATED = """
import os, time
from pathlib import Path

def gated(music):
    here = Path(__file__).parent
    with (here / "calls").open("a") as log:
        print(os.getpid(), file=log)
    while (here / "hold").exists() and len((here / "calls").read_text().split()) > 3:
        time.sleep(0.02)
    return round(music.duration * 4) % 9 + 2
"""


def write_job(folder):
    (folder / "gated.py").write_text(GATED)
    manifest = write_corpus(folder / "music", counts=[3, 4, 5, 7, 9, 11], seconds=8)
    return [
        "-m",
        "detector=gated.py,majority",
        "dataset=manifest",
        f"dataset.path={manifest}",
        "cache_dir=cache",
    ]


@pytest.fixture
def job(tmp_path):
    return write_job(tmp_path)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The job's answers when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("unbroken")
    run = start(folder, *write_job(folder), "cache=false", "n_jobs=1", "output_dir=out")
    error = run.communicate(timeout=300)[1]
    assert run.returncode == 0, error
    return answers(folder / "out")


def start(folder, *args, module="metrebench"):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    # A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
    quiet["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        [sys.executable, "-m", module, *args], cwd=folder, start_new_session=True, **quiet
    )


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("the awaited state never came")


def calls(folder):
    return (folder / "calls").read_text().split() if (folder / "calls").exists() else []


def gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def answers(folder):
    return metrebench.load_run(folder).predictions.drop(columns="seconds").to_csv()


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGKILL] if os.name == "posix" else [])
def test_an_interrupted_run_resumes_and_leaves_no_worker(cli, job, tmp_path, unbroken, signal_number, n_jobs):
    (tmp_path / "hold").touch()
    run = start(tmp_path, *job, "output_dir=out", f"n_jobs={n_jobs}")
    until(lambda: len(calls(tmp_path)) >= 3 + n_jobs and len(list(tmp_path.glob("cache/*/*/*.json"))) >= 6)
    os.killpg(run.pid, signal_number)
    error = run.communicate(timeout=60)[1]
    if signal_number == signal.SIGINT:
        assert (run.returncode, "Traceback" in error, "resumes" in error) == (130, False, True)
    until(lambda: all(map(gone, calls(tmp_path))))
    (tmp_path / "hold").unlink()
    (tmp_path / "calls").unlink()
    assert cli(*job, "output_dir=out").returncode == 0
    assert len(calls(tmp_path)) == 3
    assert answers(tmp_path / "out") == unbroken


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.slow
def test_damaged_cache_entries_are_recomputed_and_never_executed(cli, job, tmp_path):
    cli(*job, "output_dir=first")
    entries = sorted(tmp_path.glob("cache/*/*/*.json"))
    tampered = entries[0].read_bytes().replace(b'"estimate": ', b'"estimate": 1')
    damage = [tampered, b"", b"[1, 2]", b"\xff\x00" * 9, entries[4].read_bytes()[:40], pickle.dumps(Trap())]
    for entry, content in zip(entries, [*damage, entries[-1].read_bytes()], strict=False):
        entry.write_bytes(content)
    assert cli(*job, "output_dir=second").returncode == 0
    assert answers(tmp_path / "second") == answers(tmp_path / "first")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.slow
def test_two_runs_share_a_cache(job, tmp_path, unbroken):
    runs = [start(tmp_path, *job, f"output_dir={name}", "n_jobs=1") for name in "ab"]
    assert [(run.communicate(timeout=300), run.returncode)[1] for run in runs] == [0, 0]
    assert answers(tmp_path / "a") == answers(tmp_path / "b") == unbroken
    assert len([path for path in tmp_path.glob("cache/**/*") if path.is_file()]) == 12


def room_for(size):
    """Writes past this many bytes fail, as they do on a full disk."""
    import resource

    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_results_and_still_prints_the_new(cli, job, tmp_path, unbroken):
    cli(*job, "output_dir=out", "limit=2", "cache=false")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    done = cli(*job, "output_dir=out", env={"PYTHONDONTWRITEBYTECODE": "1"}, **room_for(120))
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert done.stderr.count("cannot write to the cache") == 1
    assert "error: cannot write to out" in done.stderr
    assert "majority" in done.stdout
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before
    assert cli(*job, "output_dir=out").returncode == 0
    assert answers(tmp_path / "out") == unbroken


def test_an_unwritable_output_folder_is_refused_before_any_work(cli, job, tmp_path):
    done = cli(*job, "output_dir=gated.py/out")
    assert (done.returncode, calls(tmp_path)) == (2, [])
    assert "choose another with output_dir=" in done.stderr


@pytest.mark.slow
def test_a_read_only_install_and_data_folder(tmp_path):
    package, site = Path(metrebench.__file__).parent, tmp_path / "site"
    shutil.copytree(package, site / "metrebench", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("configs", "datasets"):
        shutil.copytree(bundled(name), site / name)
    write_corpus(site / "data/mine", counts=[7])
    # File modes do not bind root, so every cache folder is also blocked by a file in its place.
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)
    before = sorted(site.rglob("*"))
    nowhere = str(site / "metrebench/__pycache__/home")
    env = {
        "PYTHONPATH": str(site),
        "METREBENCH_DATA": str(site / "data"),
        "HOME": nowhere,
        "XDG_CACHE_HOME": nowhere,
    }
    command = [sys.executable, "-m", "metrebench", "dataset=mine", "output_dir=out", f"cache_dir={nowhere}"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(metrebench.load_run(tmp_path / "out").predictions.estimate) == [7]
    assert sorted(site.rglob("*")) == before


PLUGIN_FAULTS = [
    ("raise KeyError('oops')", "error", "KeyError: 'oops'"),
    ("sys.exit(3)", "error", "SystemExit"),
    ("return 'seven'", "error", "must be a number"),
    ("input()", "error", "EOFError"),
    ("ctypes.string_at(0)", "error", "crashed"),
    ("os._exit(0)", "error", "crashed"),
    ("[b'x' * 10**7 for _ in range(400) if not time.sleep(0.005)]", "error", "memory"),
]
HANG = ("ctypes.PyDLL(None).sleep(9999)", "timeout", "within 8 s")


@pytest.mark.slow
@pytest.mark.parametrize(("faults", "timeout"), [(PLUGIN_FAULTS, 120), ([HANG], 8)])
def test_each_fault_of_a_plugin_costs_one_row(cli, tmp_path, faults, timeout):
    tracks = 2 * len(faults) + 1  # every second one meets a fault
    write_corpus(tmp_path, counts=[4] * tracks, seconds=5)
    (tmp_path / "bad.py").write_text(
        "import ctypes, os, sys, time\n"
        "def bad(music):\n"
        "    print('chatter')\n"
        "    with open('calls', 'a') as log: print(os.getpid(), file=log)\n"
        "    call = len(open('calls').readlines())\n"
        + "".join(f"    if call == {2 * n}: {fault}\n" for n, (fault, _, _) in enumerate(faults, 1))
        + "    return 4\n"
    )
    job = ("-m", "detector=bad.py,majority", "dataset=manifest", "dataset.path=manifest.csv")
    done = cli(*job, "output_dir=out", f"timeout={timeout}", "memory_gb=0.6", "n_jobs=1")
    rows = metrebench.load_run(tmp_path / "out").predictions
    failed = rows[rows.status != "ok"]
    assert (done.returncode, len(rows), list(failed.index)) == (0, 2 * tracks, list(range(1, tracks, 2)))
    for row, (_, status, message) in zip(failed.itertuples(), faults, strict=True):
        assert (row.status, message in row.message) == (status, True)
    assert list(rows.correct) == list(rows.status == "ok")
    assert "chatter" not in done.stdout
    assert all(map(gone, calls(tmp_path)))


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_same_predictions(cli, job, tmp_path, unbroken):
    pytest.importorskip("distributed")
    done = cli(*job, "backend=dask", "n_jobs=2", "output_dir=out")
    assert done.returncode == 0, done.stderr
    assert answers(tmp_path / "out") == unbroken


class Cluster:
    """A real scheduler on this machine, whose workers join when they are told to."""

    def __init__(self, scheduler, folder):
        self.scheduler, self.folder, self.workers = scheduler, folder, []
        self.keys = ("backend=dask", f"scheduler={scheduler.address}", "output_dir=out")

    def add_worker(self):
        options = ("--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1")
        self.workers.append(start(self.folder, "worker", self.scheduler.address, *options, module="dask"))
        until(lambda: len(self.scheduler.workers) == len(self.workers))
        return self.workers[-1].pid


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    import dask

    local = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    yield (running := Cluster(local.scheduler, tmp_path))
    for worker in running.workers:
        worker.kill()
        worker.communicate()
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):  # a test may have closed the scheduler
        local.close()


def hosts(folder):
    """For each call, the process whose child made it."""
    return [psutil.Process(int(pid)).ppid() for pid in calls(folder)]


def test_a_dask_worker_that_joins_late_gets_tracks(cluster, job, tmp_path):
    early = cluster.add_worker()
    (tmp_path / "hold").touch()
    run = start(tmp_path, *job, "detector=gated.py", *cluster.keys)
    until(lambda: len(calls(tmp_path)) == 4)  # the early worker now waits in its fourth track
    late = cluster.add_worker()
    until(lambda: len(calls(tmp_path)) == 5)
    (tmp_path / "hold").unlink()
    error = run.communicate(timeout=300)[1]
    assert run.returncode == 0, error
    assert hosts(tmp_path)[:5] == [early] * 4 + [late]
    assert hosts(tmp_path)[5:] in ([early], [late])
    assert list(metrebench.load_run(tmp_path / "out").predictions.status) == ["ok"] * 6


@pytest.mark.slow
def test_a_killed_dask_worker_changes_no_prediction(cluster, job, tmp_path, unbroken):
    workers = [cluster.add_worker() for _ in range(2)]
    (tmp_path / "hold").touch()
    run = start(tmp_path, *job, *cluster.keys)
    until(lambda: len(calls(tmp_path)) >= 4)
    victim = hosts(tmp_path)[3]
    assert victim in workers
    os.kill(victim, signal.SIGKILL)
    (tmp_path / "hold").unlink()
    error = run.communicate(timeout=300)[1]
    assert run.returncode == 0, error
    assert len(calls(tmp_path)) > 6
    assert answers(tmp_path / "out") == unbroken


@pytest.mark.slow
def test_a_job_may_start_before_any_worker_and_a_lost_scheduler_gets_one_line(cluster, job, tmp_path):
    (tmp_path / "hold").touch()
    run = start(tmp_path, *job, "detector=gated.py", *cluster.keys)
    until(lambda: len(cluster.scheduler.tasks) == 6)
    cluster.add_worker()
    until(lambda: len(calls(tmp_path)) == 4)
    cluster.scheduler.loop.add_callback(cluster.scheduler.close)
    error = run.communicate(timeout=120)[1]
    assert (run.returncode, "waiting for a worker" in error) == (2, True)
    assert error.splitlines()[-1].startswith("error: lost the dask scheduler")
