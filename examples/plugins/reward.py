"""A reward that also likes a low load.

cartonist train quickstart --plugin examples/plugins/reward.py --set "environment.reward={name: low, penalty: 0.2}"
"""

from pydantic import Field

from cartonist import plugins


@plugins.register("low")
class Low(plugins.Reward):
    """The placed share of the order, less a penalty for how high it lies."""

    penalty: float = Field(0.1, ge=0)

    def earned(self, outcome):
        return outcome.packed * (1 - self.penalty * outcome.height) + 0.1 * outcome.finished
