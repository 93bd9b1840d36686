"""The stages of `auto`, and their settings."""

import re
from typing import Any

from pydantic import Field, field_validator

from cartonist.problem.errors import shown, suggestion
from cartonist.settings.checked import DataPath
from cartonist.solvers.auto.open_sets import OpenSetSettings
from cartonist.solvers.auto.prover import ProverSettings
from cartonist.solvers.auto.restacking import SteadyingSettings
from cartonist.solvers.auto.scheduler import SchedulerSettings
from cartonist.solvers.auto.searcher import SearcherSettings
from cartonist.solvers.auto.stage import Stage
from cartonist.solvers.auto.stages.annealing import Annealing, AnnealingSettings
from cartonist.solvers.auto.stages.block_beam import BlockBeam, BlockBeamSettings
from cartonist.solvers.auto.stages.bounds import Bounds
from cartonist.solvers.auto.stages.downsizing import Downsizing, DownsizingSettings
from cartonist.solvers.auto.stages.exact_search import ExactSearch, ExactSearchSettings
from cartonist.solvers.auto.stages.gluing import Gluing, GluingSettings
from cartonist.solvers.auto.stages.grids import Grids, GridSettings
from cartonist.solvers.auto.stages.heuristic import Heuristic, HeuristicSettings
from cartonist.solvers.auto.stages.neighbourhood import NeighbourhoodSearch, NeighbourhoodSettings
from cartonist.solvers.auto.stages.policy_beam import PolicyBeam, PolicyBeamSettings
from cartonist.solvers.auto.stages.policy_pass import PolicyPass, PolicyPassSettings
from cartonist.solvers.auto.stages.reassignment import Reassignment, ReassignmentSettings
from cartonist.solvers.auto.stages.ruin_recreate import RuinRecreate, RuinRecreateSettings
from cartonist.solvers.auto.stages.set_covering import SetCovering, SetCoveringSettings
from cartonist.solvers.auto.stages.slabs import Slabs, SlabSettings
from cartonist.solvers.auto.stages.splits import Splits, SplitSettings
from cartonist.solvers.auto.stopping import StoppingSettings
from cartonist.solvers.base import FlexibleSettings, SolverSettings

STAGES: tuple[type[Stage], ...] = (
    Heuristic,
    PolicyPass,
    Downsizing,
    Splits,
    SetCovering,
    Reassignment,
    Slabs,
    PolicyBeam,
    Bounds,
    ExactSearch,
    RuinRecreate,
    NeighbourhoodSearch,
    BlockBeam,
    Grids,
    Gluing,
    Annealing,
)
"""Within a phase, stages take their turns in this sequence."""

# The stages that each of the three switches turns off.
SEARCHING = (
    Splits,
    SetCovering,
    Reassignment,
    Slabs,
    RuinRecreate,
    NeighbourhoodSearch,
    BlockBeam,
    Grids,
    Gluing,
    Annealing,
)
EXACT = (Splits, SetCovering, ExactSearch)
LEARNT = (PolicyPass, PolicyBeam)


class PortfolioSettings(SolverSettings):
    """A stage's own settings are under its name."""

    search: bool = Field(
        True,
        description="Whether to run the stages other than `heuristic`, `downsizing`, `bounds`, `exact_search` and the "
        "two policy stages.",
    )
    exact: bool = Field(
        True, description="Whether to run `exact_search`, `splits` and `set_covering`. Bounds are used either way."
    )
    policy: bool | DataPath = Field(
        True,
        union_mode="left_to_right",
        description="The policy that guides the search: `true` for the shipped one, `false` for none, or a file.",
    )
    stages: list[str] | None = Field(
        None,
        description="Only the stages named here run after `heuristic`, as in `bounds+annealing`. By default, all run.",
    )
    scheduler: SchedulerSettings = SchedulerSettings()
    stopping: StoppingSettings = StoppingSettings()
    flexible: FlexibleSettings = FlexibleSettings()
    open_sets: OpenSetSettings = OpenSetSettings()
    prover: ProverSettings = ProverSettings()
    searcher: SearcherSettings = SearcherSettings()
    steadying: SteadyingSettings = SteadyingSettings()
    heuristic: HeuristicSettings = HeuristicSettings()
    policy_pass: PolicyPassSettings = PolicyPassSettings()
    downsizing: DownsizingSettings = DownsizingSettings()
    splits: SplitSettings = SplitSettings()
    set_covering: SetCoveringSettings = SetCoveringSettings()
    reassignment: ReassignmentSettings = ReassignmentSettings()
    slabs: SlabSettings = SlabSettings()
    policy_beam: PolicyBeamSettings = PolicyBeamSettings()
    exact_search: ExactSearchSettings = ExactSearchSettings()
    ruin_recreate: RuinRecreateSettings = RuinRecreateSettings()
    neighbourhood: NeighbourhoodSettings = NeighbourhoodSettings()
    block_beam: BlockBeamSettings = BlockBeamSettings()
    grids: GridSettings = GridSettings()
    gluing: GluingSettings = GluingSettings()
    annealing: AnnealingSettings = AnnealingSettings()

    @field_validator("stages", mode="before")
    @classmethod
    def _known_stages(cls, names: Any) -> Any:
        names = re.split(r"\s*[+,]\s*", names.strip()) if isinstance(names, str) else names
        known = [stage.name for stage in STAGES]
        for name in names if isinstance(names, list) else ():
            if name not in known:
                raise ValueError(f"there is no stage {shown(name)}; {suggestion(name, known)}")
        return names

    def chosen_stages(self) -> list[type[Stage]]:
        """The heuristic always runs, since every other stage starts from a packing."""
        switches = ((self.search, SEARCHING), (self.exact, EXACT), (self.policy, LEARNT))
        switched_off = {stage for is_on, stages in switches if is_on is False for stage in stages}
        named = [stage for stage in STAGES if self.stages is None or stage.name in self.stages or stage is Heuristic]
        return [stage for stage in named if stage not in switched_off]
