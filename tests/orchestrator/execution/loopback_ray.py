"""The `ray` command, able to add a node while bound to loopback.

The switch that binds Ray to loopback also makes `ray start --address` refuse, taking the machine
for a Mac. Only the command's own view of that switch is changed here.
"""

from types import SimpleNamespace

from ray.scripts import scripts

if __name__ == "__main__":
    scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants))
    scripts.ray_constants.ENABLE_RAY_CLUSTER = True
    scripts.main()
