import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from multiprocessing import get_context

import exports
import numpy as np
import pytest
from distributed import LocalCluster
from truth import ONE_SITE, as_data, closed_form, noisy

import sarfem
from sarfem.apps.batch.pool import run_jobs
from sarfem.cli import main

OPTIONS = {"paths": 4, "max_nodes": 200}


@pytest.mark.parametrize("threads", [False, True])
def test_results_do_not_depend_on_order_or_workers(threads):
    plate = [as_data(noisy(closed_form(ONE_SITE), seed=seed)) for seed in range(3)]
    with ThreadPoolExecutor(2) if threads else nullcontext() as executor:
        failed, *results = sarfem.solve_many(["no data", *plate[::-1]], executor=executor, **OPTIONS)
    assert isinstance(failed, sarfem.SarfemError)
    for data, result in zip(plate[::-1], results, strict=True):
        np.testing.assert_array_equal(result.samples, sarfem.solve(data, **OPTIONS).samples)


@pytest.mark.parametrize("own_pool", [False, True])
def test_a_killed_worker_costs_only_its_job(own_pool):
    jobs = {index: partial(pow, index, 2) for index in range(5)}
    jobs[1], jobs[3] = partial(signal.raise_signal, getattr(signal, "SIGKILL", signal.SIGTERM)), partial(divmod, 1, 0)
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) if own_pool else nullcontext() as executor:
        outcomes = dict(run_jobs(jobs, executor, None))
    assert "killed" in str(outcomes.pop(1)) and "ZeroDivisionError" in str(outcomes.pop(3))
    assert outcomes == {0: 0, 2: 4, 4: 16}


@pytest.fixture
def campaign(tmp_path, capsys):
    """Runs a sheet of two good rows and a bad one; returns the exit status, the table and what was printed."""
    (tmp_path / "gator").mkdir()
    exports.wide(tmp_path), exports.gator(tmp_path / "gator")
    sheet = "name,files,injection,notes\n=1+1 ../µ,wide.csv,0 120,fine\ngator,gator/*.csv,,\nlost,missing.txt,,\n"
    exports.written(tmp_path / "sheet.csv", sheet)

    def run(*flags):
        status = main(["batch", str(tmp_path / "sheet.csv"), "--out", str(tmp_path / "out"), "--paths", "0", *flags])
        rows = csv.DictReader((tmp_path / "out" / "campaign.csv").read_text(encoding="utf-8-sig").splitlines())
        return status, {row["name"]: row for row in rows}, capsys.readouterr().out

    return run


def test_batch_resumes_and_redoes_what_changed(campaign, tmp_path):
    status, rows, _ = campaign()
    assert status == 1 and [row["status"] for row in rows.values()] == ["ok", "ok", "failed"]
    assert "does not exist" in rows["lost"]["error"] and (tmp_path / "out" / "overview.png").exists()
    assert (tmp_path / "out" / rows["'=1+1 ../µ"]["folder"] / "report.html").exists()

    _, again, printed = campaign()
    assert again == rows and printed.count("finished earlier") == 2

    wells = tmp_path / "gator" / "Setting.ini"
    wells.write_text(wells.read_text().replace("=NM", "=UM"))
    _, changed, printed = campaign()
    assert printed.count("finished earlier") == 1
    assert [float(table["gator"]["ka (1/(M s))"]) for table in (rows, changed)] == pytest.approx([1e5, 1e2], rel=0.01)


@pytest.fixture
def cluster():
    """A scheduler and one worker that stays dead once killed: a cluster cannot close while it restarts a worker."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"allowed_failures": 0}, **local) as cluster:
        flags = ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", local["host"]]
        worker = subprocess.Popen([sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *flags])
        while not cluster.scheduler.workers:
            assert worker.poll() is None, "the worker did not start"
            time.sleep(0.05)
        yield cluster
        worker.kill()
        worker.wait()


def test_batch_on_a_dask_cluster(campaign, cluster):
    _, rows, _ = campaign("--scheduler", cluster.scheduler_address)
    with cluster.get_client() as client:
        outcomes = dict(run_jobs({0: partial(os._exit, 1)}, client, None))
    assert float(rows["gator"]["kd (1/s)"]) == pytest.approx(5e-3, rel=0.01) and "killed" in str(outcomes[0])
