"""Every method on every instance of a grid or of the published sets, and then the report."""

from pathlib import Path

from orchestrator.config.methods import Purpose
from orchestrator.config.schema import Config
from orchestrator.console.terminal import say
from orchestrator.hashing import digest
from orchestrator.instances.cross_plan import CrossPlan
from orchestrator.instances.grid import Grid
from orchestrator.instances.public import read_public
from orchestrator.run import Runner, new_record, read_data


class SweepRunner(Runner):
    def __init__(self, config: Config, config_dir: Path | None) -> None:
        super().__init__(config, config_dir, Purpose(compares_times=True))
        if config.dataset.name == "public":
            path = Path(config.dataset.path or "").expanduser()
            instances, self.tables, summary = read_public(path)
            say(summary)
            self.record = new_record(config, "public instances", summary, digest(self.tables))
            self.plan = CrossPlan(config, lambda: instances, self.methods)
        else:
            data, self.record = read_data(config)
            grid = Grid(config, data, self.known_ids)
            self.tables, self.plan = grid.tables, CrossPlan(config, grid.instances, self.methods)
