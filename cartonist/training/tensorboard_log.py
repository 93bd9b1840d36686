"""What a run shows in TensorBoard."""

from collections.abc import Mapping
from pathlib import Path

from stable_baselines3.common.logger import HParam, Image, KVWriter, Logger, TensorBoardOutputFormat
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from torch.utils.tensorboard import SummaryWriter

from cartonist.problem import Plan
from cartonist.settings.checked import flattened
from cartonist.solvers.running.packer import Packer
from cartonist.training.config import RunConfig
from cartonist.training.data import mean_fill
from cartonist.views.picture import draw_plan

EXAMPLE_PLANS, ENOUGH_UNITS = 10, 30
"""The picture shows the largest of the first few plans, or the first with enough units to be worth a look."""


class _Events(TensorBoardOutputFormat):
    def __init__(self, folder: Path, resumed_at: int | None) -> None:
        # Events that a killed run wrote after its last checkpoint are hidden, so that no curve doubles back.
        self.writer = SummaryWriter(str(folder), purge_step=None if resumed_at is None else resumed_at + 1)
        if resumed_at is not None:  # TensorBoard takes the first such mark in a folder for the start of the run
            restart = Event(step=resumed_at + 1, session_log=SessionLog(status=SessionLog.START))
            self.writer._get_file_writer().add_event(restart)
        self._is_closed = False


class TensorBoardLog:
    """`fill/policy` is the held-out fill, with each heuristic's beside it; `fill_by_source/` splits it up."""

    def __init__(self, folder: Path, config: RunConfig, resumed_at: int | None) -> None:
        events = _Events(folder, resumed_at)
        formats: list[KVWriter] = [events]
        self.logger = Logger(str(folder), formats)
        if resumed_at is None:
            events.writer.add_custom_scalars({"Held-out orders": {"fill": ["Multiline", ["^fill/"]]}})
            settings = {key: value for key, value in flattened(config.model_dump(mode="json")) if value is not None}
            self.logger.record("hparams", HParam(settings, {"fill/policy": 0.0}))

    def show(self, steps: int, packer: Packer, plans: Mapping[str, list[Plan]], baselines: Mapping[str, float]) -> None:
        self.logger.record("fill/policy", mean_fill(packer, *plans.values()))
        for name, fill in baselines.items():
            self.logger.record(f"fill/{name}", fill)
        for name, source_plans in plans.items():
            self.logger.record(f"fill_by_source/{name}", mean_fill(packer, source_plans))
        first_plans = next(iter(plans.values()))[:EXAMPLE_PLANS]
        example = max(first_plans, key=lambda plan: min(ENOUGH_UNITS, sum(len(c.items) for c in plan.cartons)))
        self.logger.record("packing", Image(draw_plan(example), "HWC"))
        self.logger.dump(steps)
