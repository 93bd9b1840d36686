"""An observation: each move's box and how much room it traps, and the carton seen from above.

cartonist train examples/study/trapped.yaml --plugin examples/plugins/observation.py
"""

import numpy as np

from cartonist import plugins


@plugins.register("trapped")
class Trapped(plugins.Observation):
    """Lengths are shares of the first carton's height, so that they suit any unit of length."""

    cells: int = 5

    def observe(self, state):
        moves, placed = state.moves[:, :, None], state.placed[:, None]  # (episodes, moves, placed units, 6)
        near = np.maximum(moves[..., :2], placed[..., :2])
        far = np.minimum(moves[..., :2] + moves[..., 3:5], placed[..., :2] + placed[..., 3:5])
        is_lower = (placed[..., 2] < moves[..., 2]) & (state.placed_cartons[:, None] == state.move_cartons[:, :, None])
        volume_beneath = ((far - near).clip(min=0).prod(axis=3) * placed[..., 5] * is_lower).sum(axis=2)
        _, _, z, length, width, _ = state.moves.transpose(2, 0, 1)
        ceiling = state.cartons[:, :1, 2:]
        candidates = np.dstack([state.moves, z - volume_beneath / (length * width)]) / ceiling
        return {"candidates": candidates, "height_map": state.height_map(self.cells)[:, 0] / ceiling}

    def columns(self):
        return {"candidates": ["x", "y", "z", "length", "width", "height", "mean_gap_beneath"]}
