"""Whether a pile stands in MuJoCo, a rigid-body simulator that knows nothing of the solvers' rule."""

import math
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from cartonist.problem import InputError, Order, Placement, Plan
from cartonist.problem.order import mass_of

MOST_DROP, MOST_SLIDE = 0.01, 0.04
"""In metres. A unit has fallen once its centre has moved further than the first up or down, or the second sideways."""
SIDE_GAP = 0.001
"""In metres, off each upright face. Neighbours that touched would jam one another in place."""
FRICTION = 0.5
"""About that of cardboard on cardboard."""
TIME_STEP, STEPS_BETWEEN_LOOKS, LOOKS = 0.002, 50, 15
"""A pile is watched for a second and a half."""
AT_REST = 5e-4
"""In metres or radians a second. The watch ends early once nothing moves faster."""
MEAN_MASS = 5.0
"""In kg. Only the ratios of the masses matter, and this suits the solver's tolerances."""
STIFF_CONTACT = {"solref": (2 * TIME_STEP, 1), "solimp": (0.99, 0.999, 0.001, 0.5, 2)}
ARENA_BYTES = 2**28
GRAVITY = 9.81


def check_installed() -> None:
    if find_spec("mujoco") is None:
        raise InputError('the check of physics needs MuJoCo. Run: pip install "cartonist[physics]"')


def piles_stand(metres: float, job: tuple[Order, Plan]) -> list[bool]:
    """For each of the plan's pallets: whether it stands half built, whole, and leant toward each side.

    `metres` are those in the order's unit of length.
    """
    order, plan = job
    weights = {item.sku: item.weight for item in order.items} if mass_of(order.items) == "weight" else {}
    slope = math.tan(math.radians(plan.rules.tilt))
    leans = [(0.0, 0.0), *([(slope, 0), (-slope, 0), (0, slope), (0, -slope)] if slope else [])]
    verdicts = []
    for units in (packed.items for packed in plan.cartons if packed.is_pallet):
        half, whole = _model(units[: (len(units) + 1) // 2], weights, metres), _model(units, weights, metres)
        verdicts.append(_stays(half, leans[0]) and all(_stays(whole, lean) for lean in leans))
    return verdicts


def _model(units: Sequence[Placement], weights: Mapping[str, float], metres: float) -> Any:
    import mujoco

    spec = mujoco.MjSpec()
    spec.memory, spec.option.timestep, spec.option.tolerance = ARENA_BYTES, TIME_STEP, 1e-6
    spec.option.jacobian = mujoco.mjtJacobian.mjJAC_SPARSE
    surface = {"friction": (FRICTION, 0, 0), **STIFF_CONTACT}
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), **surface)
    corners, sides = np.hsplit(metres * np.array([unit[1:] for unit in units], np.float64), 2)
    masses = np.array([weights[unit.sku] * unit.units for unit in units]) if weights else sides.prod(axis=1)
    for corner, size, mass in zip(corners, sides, MEAN_MASS * masses / masses.mean(), strict=True):
        body = spec.worldbody.add_body(pos=corner + size / 2)
        body.add_freejoint()
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=size / 2 - (SIDE_GAP, SIDE_GAP, 0), mass=mass, **surface)
    return spec.compile()


def _stays(model: Any, slopes: tuple[float, float]) -> bool:
    import mujoco

    model.opt.gravity = GRAVITY * np.array([*slopes, -1])
    data = mujoco.MjData(model)
    centres = data.qpos.reshape(-1, 7)[:, :3]
    start = centres.copy()
    for _ in range(LOOKS):
        mujoco.mj_step(model, data, STEPS_BETWEEN_LOOKS)
        if (abs(centres - start) > (MOST_SLIDE, MOST_SLIDE, MOST_DROP)).any():
            return False
        if abs(data.qvel).max() < AT_REST:
            break
    return True
