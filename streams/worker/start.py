"""A worker's start: it checks the topics and its file, and only then runs the agents."""

import asyncio
import hashlib
import os
import socket

from streams.connection.cluster import Cluster
from streams.connection.safety import check_log_is_whole, check_settings
from streams.connection.settings import Settings
from streams.monitor import Listen
from streams.replica.continuity import check_file
from streams.replica.replica import open_replica
from streams.worker.placement import partitions_in_use


def work(
    settings: Settings,
    path: str,
    listen: Listen,
    keep_partitions: bool = False,
    least_run_seconds: float = 0,
    charges_topic: bool = True,
) -> None:
    """Run until SIGTERM or Ctrl-C."""
    with Cluster(settings, create=True) as cluster, open_replica(path, "worker", cluster.log) as replica:
        check_settings(cluster)
        check_log_is_whole(cluster, cluster.committed())
        check_file(cluster, replica)
        partitions = partitions_in_use(cluster, replica.checkpoint.first_partitions, keep_partitions)
        name = hashlib.sha256(os.fsencode(f"{socket.gethostname()}:{os.path.abspath(path)}")).hexdigest()

        # Faust is slow to import, and a refusal should come quickly.
        from streams.worker.agents import Agents
        from streams.worker.settler import OutputOptions

        async def run() -> None:
            emitting = OutputOptions(least_run_seconds, charges_topic)
            await Agents(cluster, f"trueup-{name[:8]}", replica, partitions, emitting).run(listen)

        asyncio.run(run())
