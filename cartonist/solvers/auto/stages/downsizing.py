"""Moving each carton's units, as they lie, into the cheapest carton that holds them."""

from pydantic import Field

from cartonist.settings.checked import Settings
from cartonist.solvers.auto.incumbent import Incumbent
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.choosing.downsizing import downsized


class DownsizingSettings(Settings):
    fewest_sizes: int = Field(
        30,
        ge=2,
        description="Downsizing runs only with at least this many carton sizes, counting each weight band as a size.",
    )


class Downsizing(Stage):
    """The packing keeps the label of the stage that found it."""

    name, label, phase = "downsizing", "", Phase.ORDER
    settings: DownsizingSettings
    _tried: Incumbent | None = None

    def suits(self, turn: Turn) -> bool:
        state = self.state
        is_new = state.incumbent is not self._tried and state.incumbent.is_complete
        return is_new and len(state.instance.cartons) >= self.settings.fewest_sizes

    def run(self, turn: Turn) -> None:
        state = self.state
        state.offer(downsized(state.instance, state.incumbent.packing), state.incumbent.stage)
        self._tried = state.incumbent
