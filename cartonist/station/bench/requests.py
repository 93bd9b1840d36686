"""What a bench sends."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from cartonist.problem import limits
from cartonist.service.schemas import Name

LONGEST_LABEL = 100
"""Of a bench, a source or a request."""
DECISIONS = ("reopen", "dismiss", "add_difference", "add_all")
"""The manager's actions."""

ScaleWeight = Annotated[float, Field(gt=0, le=limits.MAX_WEIGHT)]


class Scan(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    order: Name
    bench: str = Field(min_length=1, max_length=LONGEST_LABEL)
    source: str | None = Field(None, max_length=LONGEST_LABEL, description="Needed where two sources have the id.")


class Action(Scan):
    action: Literal[
        "parcel_packed",
        "not_needed",
        "weighed",
        "misfit",
        "out_of_stock",
        "undo",
        "packed",
        "reopen",
        "dismiss",
        "add_difference",
        "add_all",
    ]
    request: str = Field(min_length=8, max_length=LONGEST_LABEL, description="Any unique text. A repeat counts once.")
    revision: int = Field(description="As the scan gave it. If the order has changed since, the answer is 409.")
    parcel: int = Field(0, ge=0, description="The place in `parcels` of the one that it is about, counted from 0.")
    carton: Name | None = Field(None, description="For `parcel_packed`: the carton that was used instead.")
    weight: ScaleWeight | None = Field(None, description="For `parcel_packed` and `weighed`: the gross weight.")
    confirmed: bool = Field(False, description="The action is right, though it was doubted.")
    used: list[Name | Literal[""] | None] = Field(
        [],
        description="For `packed`, and for each parcel: the carton that was used instead, null if none was, "
        "or '' if it was not needed.",
    )
    weights: list[ScaleWeight | None] = Field([], description="For `packed`, and for each parcel: its gross weight.")
