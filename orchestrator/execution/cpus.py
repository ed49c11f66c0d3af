"""How many cores this process may use."""

import os
from pathlib import Path


def available_cpus() -> int:
    """Ray by itself ignores the CPU affinity, a container's quota aside, and Slurm's allocation."""
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if os.environ.get(name, "").isdigit():
            counts.append(int(os.environ[name]))
    quota = Path("/sys/fs/cgroup/cpu.max")
    if quota.exists() and (parts := quota.read_text().split())[0].isdigit():
        counts.append(int(parts[0]) // int(parts[1]))
    return max(min(counts), 1)
