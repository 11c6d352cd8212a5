"""Sweep on two Ray nodes on loopback, and kill one while it works: INSTANCES OUT SEEDS."""

import json
import sys
import time
from contextlib import suppress

from hhc_gpu import sweep
from hhc_gpu.sweeping.execution.cluster import on_loopback


def kill(cluster, node):
    """With its workers, which would outlive it for long enough to finish a quick sweep."""
    import psutil  # It comes with Ray.

    [raylet] = node.all_processes["raylet"]
    workers = psutil.Process(raylet.process.pid).children(recursive=True)
    cluster.remove_node(node, allow_graceful=False)
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            worker.kill()


def main(instances, out, seeds):
    with on_loopback():
        from ray.cluster_utils import Cluster

        cluster = Cluster()
        options = {"num_cpus": 1, "include_dashboard": False, "resources": {"TPU": 0}}
        head, doomed = cluster.add_node(**options), cluster.add_node(**options)
    facts = {
        "addresses": [head.node_ip_address, doomed.node_ip_address],
        "head_processes": list(head.all_processes),
        "killed_at": None,
        "workers_after": [],
    }

    def watch(now):
        if facts["killed_at"] is not None:
            facts["workers_after"].append(now.workers)
        elif now.workers == 2 and now.done:
            kill(cluster, doomed)
            facts["killed_at"] = now.done
        elif now.workers == 1:
            time.sleep(2)  # Or the first worker might do all before the second has started.

    try:
        seeds = range(int(seeds))
        sweep(
            instances,
            out,
            seeds=seeds,
            generations=0,
            device="cpu",
            ray=cluster.address,
            progress=watch,
        )
    finally:
        cluster.shutdown()
    print(json.dumps(facts))


if __name__ == "__main__":
    main(*sys.argv[1:])
