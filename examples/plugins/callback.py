"""A callback that logs the size of the weights, and ends the run at a goal.

cartonist train quickstart --plugin examples/plugins/callback.py --set "callbacks=[{name: goal, fill: 0.78}]"
"""

from pydantic import Field

from cartonist import plugins


@plugins.register("goal")
class Goal(plugins.Callback):
    """Stop once the held-out fill is high enough."""

    fill: float = Field(gt=0, le=1)

    def on_evaluation(self, training):
        training.log("weights/norm", sum(own.norm().item() for own in training.network.parameters()))
        if training.fills[-1] >= self.fill:
            training.stop()
