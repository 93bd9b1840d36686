"""A network as one self-describing ONNX file."""

import copy
import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch

from cartonist.agents.networks import Network
from cartonist.agents.policies import scorer_of
from cartonist.agents.rows import PaddedRows
from cartonist.datasets.files import atomic_path
from cartonist.problem import InputError
from cartonist.solvers.policy.exported import METADATA_KEY, PolicyCard, PolicyFile

PER_CANDIDATE = ("candidates", "mask", "cells")
TOLERANCE = 1e-3


class _Logits(torch.nn.Module):
    def __init__(self, network: Network, scale: float) -> None:
        super().__init__()
        self.network, self.scale = copy.deepcopy(network).cpu(), scale
        self.network.rows_class = PaddedRows

    def forward(self, *parts: torch.Tensor) -> torch.Tensor:
        return self.network.logits(dict(zip(self.network.view.shapes, parts, strict=True))) * self.scale


def export_policy(network: Network, scale: float, training: dict[str, Any], path: Path) -> float:
    """Write the file, and return its largest difference from torch. A file that differs is never written."""
    view = network.view
    batch, moves = torch.export.Dim("batch"), torch.export.Dim("moves", min=1, max=max(view.actions, 2))
    varies = "candidates" in view.shapes and view.actions > 1
    shapes = tuple({0: batch, 1: moves} if varies and name in PER_CANDIDATE else {0: batch} for name in view.shapes)
    example = tuple(torch.ones(3, *shape) for shape in view.shapes.values())
    with atomic_path(path) as scratch:
        logging.getLogger("torch.onnx").setLevel(logging.ERROR)
        with warnings.catch_warnings(action="ignore"):
            program: Any = torch.onnx.export(
                _Logits(network, scale).eval(),
                example,
                input_names=list(view.shapes),
                output_names=["logits"],
                dynamic_shapes=(shapes,),
                verbose=False,
            )
        model = program.model_proto
        for part in (model.graph, *model.graph.node, *model.graph.value_info, *model.graph.input, *model.graph.output):
            del part.metadata_props[:]  # stack traces, with the exporting machine's paths in them
        model.metadata_props.add(key=METADATA_KEY, value=PolicyCard(view=view, training=training).model_dump_json())
        scratch.write_bytes(model.SerializeToString())
        return _largest_difference(network, scale, PolicyFile(scratch))


def _largest_difference(network: Network, scale: float, policy: PolicyFile) -> float:
    """Compare on other batch sizes and candidate counts than the export was traced with."""
    rng, reference, largest = np.random.default_rng(0), scorer_of(network, scale), 0.0
    actions = network.view.actions
    for batch, moves in ((1, actions), (2, 1), (7, (actions + 1) // 2), (64, actions)):
        seen = {name: rng.random((batch, *shape), np.float32) for name, shape in network.view.shapes.items()}
        seen["mask"] = (np.arange(actions) <= rng.integers(actions, size=(batch, 1))).astype(np.float32)
        if "cells" in seen:
            seen["cells"] = np.floor(seen["cells"] * seen["voxels"][0].size)
        if "candidates" in seen:
            seen |= {name: seen[name][:, :moves] for name in PER_CANDIDATE if name in seen}
        expected, exported = reference(seen), policy(seen)
        if exported.shape != expected.shape or not np.allclose(exported, expected, rtol=TOLERANCE, atol=TOLERANCE):
            raise InputError(
                f"this network cannot be exported: ONNX Runtime and torch disagree on a batch of {batch} with {moves} "
                "candidates. Did its training diverge?"
            )
        largest = max(largest, float(np.abs(exported - expected)[:, : seen["mask"].shape[1]][seen["mask"] > 0].max()))
    return largest
