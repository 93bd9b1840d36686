"""`Rules`, as a section of a config or a shop file."""

from pydantic import Field

from cartonist.problem import Rules, limits
from cartonist.problem.rules import DEFAULT_TILT, Stability
from cartonist.settings.checked import Settings


class RuleSettings(Settings):
    item_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Wrapping on each face of a unit.")
    wall_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Lining on each wall of a carton.")
    min_support: float = Field(0, ge=0, le=1, description="The least carried share of a unit's base.")
    handling_cost: float = Field(0, ge=0, le=limits.MAX_COST, description="Added to every carton's cost.")
    stability: Stability | None = Field(None, description="Online: `stack`, `hull` or `corners`.")
    tilt: float = Field(
        DEFAULT_TILT, ge=0, le=limits.MAX_TILT, description="The lean, in degrees, that a pallet's pile must bear."
    )

    def rules(self) -> Rules:
        return Rules(**self.model_dump())
