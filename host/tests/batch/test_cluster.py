import pandas as pd
import pytest

from benchmarks._cluster import cluster
from tremorlab.sim.synthetic.tremor import synthetic_cohort, write_cohort
from tremorlab.workflows.batch import run_batch


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    people = synthetic_cohort({"parkinson": 6, "healthy": 6})
    return write_cohort(tmp_path_factory.mktemp("cohort"), people, duration_s=5)


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(cli, manifest, tmp_path):
    local = run_batch("tremor", manifest, tmp_path / "local.csv", reports=False, jobs=2).frame
    train = "train", manifest, "--positive", "parkinson", "--no-cache", "--json", "-o"
    cli(*train, tmp_path / "local.json", "--jobs", 1)

    with cluster(workers=2) as (address, workers):
        assert cli(*train, tmp_path / "cluster.json", "--scheduler", address).code == 0

        def kill_one_midway(done, total):
            if done == total // 4:
                workers[0].kill()

        table = tmp_path / "cluster.csv"
        found = run_batch(
            "tremor", manifest, table, reports=False, scheduler=address, progress=kill_one_midway
        )
        assert workers[0].wait(10) != 0
    assert found.measured == 48
    pd.testing.assert_frame_equal(found.frame, local)
    assert (tmp_path / "cluster.json").read_bytes() == (tmp_path / "local.json").read_bytes()
