"""Sweep on a Ray node on loopback whose core another job holds: INSTANCES OUT."""

import sys

from hhc_gpu.cli import app
from hhc_gpu.sweeping.execution import cluster


def main(instances, out):
    cluster.START_SECONDS = 0.5
    with cluster.on_loopback() as ray:
        from ray.cluster_utils import Cluster

        nodes = Cluster()
        try:
            nodes.add_node(num_cpus=1, include_dashboard=False, resources={"TPU": 0})
            ray.init(nodes.address)
            ray.util.placement_group([{"CPU": 1}], lifetime="detached").wait(300)
            ray.shutdown()
            app(["sweep", instances, "--out", out, "--ray", nodes.address, "--ray-wait", "2"])
        finally:
            nodes.shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
