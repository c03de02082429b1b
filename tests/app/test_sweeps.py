import contextlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import psutil
import pytest

from ofal_core import (
    BoundaryRule,
    InputError,
    Instance,
    evaluate,
    load_plugin,
    verify,
    write_instance,
)
from ofal_leaderboard import leaderboard, read_results
from oracles import FIRST_FREE, THIRDS, plugin

pytestmark = pytest.mark.usefixtures("undrawn")

RNG = np.random.default_rng(0)
CASES = {f"case{i}": Instance([0, 1, 3], RNG.random(6) * 3, 2) for i in range(6)}
COMMAND = [sys.executable, "-m", "ofal_leaderboard"]


def untimed(results):
    return results.runs.drop(columns="seconds")


def starting(name, *lines):
    return plugin(
        name, "def start(self):\n" + "".join(f"    {line}\n" for line in lines) + FIRST_FREE
    )


def counted(name, *lines):
    """A plugin that appends its process id to NAME.log at each run."""
    log = f"print(os.getpid(), file=open({str(Path(name).absolute())!r} + '.log', 'a'), flush=True)"
    return starting(name, log, *lines)


def count(name):
    log = Path(f"{name}.log")
    return len(log.read_text().split()) if log.exists() else 0


def kept(out="ofal-results"):
    with contextlib.closing(sqlite3.connect(f"{out}/ofal-cache/finished.sqlite")) as base:
        rows = base.execute("SELECT result FROM results").fetchall()
    return sum("status" in json.loads(text) for (text,) in rows)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def case_files():
    for name, instance in CASES.items():
        write_instance(instance, name)
    return list(CASES)


@pytest.mark.slow
def test_results_depend_on_neither_order_nor_jobs_nor_company():
    many = leaderboard(["grdy", "harmonic", "hst-greedy"], CASES, jobs=2)
    alone = leaderboard(["harmonic"], dict(reversed(CASES.items())), jobs=1)
    same = untimed(many).query("algorithm == 'harmonic'").reset_index(drop=True)
    pd.testing.assert_frame_equal(same, untimed(alone))
    assert many.runs.groupby("algorithm").size().to_dict() == {
        "grdy": 6,
        "harmonic": 30,
        "hst-greedy": 30,
    }
    for run in alone.runs.itertuples():
        assert evaluate("harmonic", CASES[run.instance], run.seed).cost == run.cost
    means = alone.runs.groupby("instance")[["cost", "opt"]].mean()
    assert alone.typical.ratio[0] == pytest.approx(np.exp(np.log(means.cost / means.opt).mean()))


@pytest.mark.slow
def test_plugins_that_raise_hang_or_die_get_a_status_and_the_rest_finish(ofal, write):
    faults = {
        "raises": "1 / 0",
        "hangs": "time.sleep(600)",
        "dies": "os._exit(9)",
        "exits": "raise SystemExit",
    }
    files = [
        x
        for name, line in faults.items()
        for x in ("--plugin", write(f"{name}.py", starting(name, line)))
    ]
    names = [x for name in (*faults, "grdy") for x in ("-a", name)]
    document = ofal("leaderboard", case_files()[0], *files, *names, "--timeout", 3, "--json")
    assert [row["algorithm"] for row in document["typical"]] == ["grdy"]
    statuses = pd.read_csv("ofal-results/results.csv").set_index("algorithm").status
    assert statuses.str.split(":").str[0].to_dict() == {
        "dies": "crashed", "exits": "error", "grdy": "ok", "hangs": "timeout", "raises": "error",
        "nearest free server": "ok",
    }  # fmt: skip
    assert kept() == 3  # OPT, the nearest-server baseline and grdy; no failure.
    ofal("leaderboard", "case0", *files, "-a", "raises", status=1)


@pytest.mark.slow
def test_an_algorithm_that_keeps_crashing_is_given_up(write):
    load_plugin(write("dies.py", counted("dies", "os._exit(9)")))
    statuses = leaderboard(["dies"], CASES, jobs=1).runs.status
    assert 3 <= count("dies") < 6
    assert statuses.iloc[-1].startswith("skipped")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "status"), [("os._exit(9)", "crashed"), ("time.sleep(600)", "timeout")]
)
def test_a_loss_in_a_batch_of_short_runs_falls_on_its_own_run(write, fault, status):
    load_plugin(write("late.py", counted("late", f"if self.layout.positions[1] == 31: {fault}")))
    cases = {f"case{i:02}": Instance([0, i], [0.25]) for i in range(1, 41)}
    runs = leaderboard(["late"], cases, jobs=1, timeout=2).runs.set_index("instance")
    assert runs.status.pop("case31").startswith(status)
    assert runs.drop("case31").cost.tolist() == [0.25] * 39
    assert count("late") > 40  # The batch was run again, so there was one.


@pytest.mark.slow
def test_a_class_from_a_script_reaches_the_workers_and_is_never_reused(tmp_path):
    def cost(share):
        @attrs.define
        class Mine(BoundaryRule):
            name = "mine"

            def boundary(self, x, y):
                return x + (y - x) * share

        return leaderboard([Mine], [Instance([0, 4], [1])], out=tmp_path, jobs=1).runs.cost[0]

    assert (cost(0.5), cost(0.1)) == (1, 3)


@pytest.mark.slow
def test_an_unguarded_script(write):
    script = plugin("mine", THIRDS, "BoundaryRule") + (
        "from ofal_leaderboard import leaderboard\n"
        "results = leaderboard([Rule, 'grdy'], [Instance([0, 3], [1.25])])\n"
        "print(results.typical.ratio.round(1).tolist())"
    )
    assert (
        subprocess.check_output([sys.executable, write("script.py", script)], text=True)
        == "[1.0, 1.4]\n"
    )


@pytest.mark.slow
def test_only_what_changed_is_run_again(ofal, write):
    write("helper.py", "SHIFT = 1")
    write("old.py", "import helper\n" + counted("old"))
    write("new.py", counted("new"))
    write("out/notes.txt", "mine")

    def sweep(*names):
        plugins = [x for name in names for x in ("--plugin", f"{name}.py", "-a", name)]
        return ofal("leaderboard", *case_files(), *plugins, "--out", "out", "--jobs", 1, "--json")[
            "settings"
        ]

    assert sweep("old")["computed"] == 3 * 6  # With OPT and the baseline.
    assert (sweep("old", "new")["computed"], count("old"), count("new")) == (6, 6, 6)
    assert sweep("old", "new")["reused"] == 4 * 6
    before = count("old"), count("new")
    write("new.py", counted("new", "pass"))
    write("helper.py", "SHIFT = 22")
    assert sweep("old", "new")["computed"] == 12
    assert (count("old"), count("new")) == (before[0] + 6, before[1] + 6)
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_folder_of_release_1_takes_a_new_run(write):
    shutil.copytree(Path(__file__).parents[1] / "samples" / "results-1", "out")
    old = write(f"out/ofal-cache/{'0' * 32}.json", {"format": 1, "check": "", "result": {}})
    assert len(read_results("out").runs) == 2
    leaderboard(["grdy"], CASES, out="out", jobs=1)
    assert list(read_results("out").runs.status) == ["ok"] * 6
    assert Path(old).exists()


def test_a_users_own_file_is_never_overwritten(write):
    write("site/index.html", "mine")
    with pytest.raises(InputError, match=r"index.html was not written by a leaderboard"):
        leaderboard(["grdy"], CASES, out="site")
    assert os.listdir("site") == ["index.html"]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_leaves_no_workers_and_resumes(write, stop):
    stall = "if len(RUNS) == 3: time.sleep(600)"  # A process's fourth run.
    write("slow.py", "RUNS = []\n" + counted("slow", stall, "RUNS.append(1)"))
    command = [
        *COMMAND,
        "leaderboard",
        *case_files(),
        "--plugin",
        "slow.py",
        "-a",
        "slow",
        "--jobs",
        "1",
    ]
    sweep = subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    wait_until(lambda: count("slow") == 4 and kept() == 9)
    children = psutil.Process(sweep.pid).children(recursive=True)
    sweep.send_signal(stop)
    assert sweep.wait(60) == (130 if stop == signal.SIGINT else -stop)
    wait_until(lambda: all(map(gone, children)))
    subprocess.run(command, check=True, capture_output=True)
    assert count("slow") == 4 + 3
    assert list(read_results("ofal-results").runs.status) == ["ok"] * 6


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["line", "euclidean"])
def test_exceeding_a_bound_is_reported_and_the_instance_saved(ofal, write, metric):
    hooks = (
        "@hookimpl\ndef ofal_bounds():\n    return [Bound(algorithm='liar', formula='2', "
        "value=lambda layout: 2)]"
    )
    write("liar.py", plugin("liar", FIRST_FREE, hooks=hooks))
    points = (
        {"servers": [0, 10], "requests": [9, 1]}
        if metric == "line"
        else {"servers": [[0], [10]], "requests": [[9], [1]]}
    )
    result = ofal(
        "leaderboard",
        write("i.json", points | {"metric": metric}),
        "--plugin",
        "liar.py",
        "-a",
        "liar",
        "-a",
        "grdy",
    )
    assert "BOUND EXCEEDED: liar exceeds its published upper bound 2" in result.stdout
    assert "Bound exceeded" in Path("ofal-results/index.html").read_text()
    (violation,) = read_results("ofal-results").violations.itertuples()
    saved = Path("ofal-results", violation.witness)
    assert violation.status == ("refuted" if metric == "line" else "unchecked")
    assert (
        verify(saved) == 9
        if metric == "line"
        else json.loads(saved.read_text())["requests"] == [[9], [1]]
    )


@pytest.mark.slow
def test_augmenting_and_mixed_metrics():
    plane = Instance([[0, 0], [9, 0]], [[1, 0], [1, 0]], 1, "euclidean")
    results = leaderboard(["grdy", "idas"], [Instance([0, 9], [1, 1]), plane], augment=2, jobs=1)
    assert results.typical[["track", "algorithm"]].to_numpy().tolist() == [
        ["own files (line)", "grdy"], ["own files (line)", "idas"],
        ["own files (euclidean)", "grdy"],
    ]  # fmt: skip
    assert list(results.runs.ratio) == [2 / 9] * 3


@pytest.fixture
def cluster(write):
    """A real scheduler and two worker processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    dask = [sys.executable, "-m", "dask"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        processes += [
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], **quiet)
            for _ in "12"
        ]
        with distributed.Client(scheduler_file="s.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_through_every_loss(cluster, write, tmp_path, caplog):
    address, (scheduler, *workers) = cluster
    load_plugin(write("slow.py", counted("slow", "time.sleep(0.2)")))
    load_plugin(write("dies.py", starting("dies", "if self.layout.k == 2: os._exit(1)")))
    names, cases = (
        ["slow", "dies", "harmonic", "permutation"],
        CASES | {"pair": Instance([0, 1], [1])},
    )

    def kill_one(stage, done, total):
        if stage == "Running" and done == 6:
            workers[0].kill()

    remote = leaderboard(names, cases, scheduler=address, progress=kill_one)
    assert workers[0].wait(10) == -signal.SIGKILL
    pd.testing.assert_frame_equal(untimed(remote), untimed(leaderboard(names, cases)))

    write("only-here/lonely.py", plugin("lonely", FIRST_FREE))
    write(
        "only-here/lonely-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: lonely\nVersion: 1\n"
    )
    write("only-here/lonely-1.dist-info/entry_points.txt", "[ofal]\nlonely = lonely\n")
    command = [*COMMAND, "leaderboard", case_files()[0], "-a", "lonely", "--scheduler", address]
    env = os.environ | {"PYTHONPATH": str(tmp_path / "only-here")}
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 2
    assert "lacks the plugin that supplies 'lonely'" in done.stderr

    def end_it(stage, done, total):
        if stage == "Running" and done == 2:
            scheduler.kill()

    caplog.clear()
    with pytest.raises(InputError, match="Lost the Dask scheduler"):
        leaderboard(["slow"], CASES, scheduler=address, progress=end_it, out="out")
    assert not any(record.exc_info for record in caplog.records)
    finished = kept("out")
    assert finished >= 6 + 2
    resumed = leaderboard(["slow"], CASES, out="out", jobs=1).to_dict()["settings"]
    assert resumed["reused"] == finished
