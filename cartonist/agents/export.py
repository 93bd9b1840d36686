"""A network as one self-describing ONNX file."""

import copy
import io
import json
import logging
import warnings
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np
import torch
from onnx import TensorProto, helper, numpy_helper

from cartonist.agents.networks.base import Network, masked_logits, scorer_of
from cartonist.agents.rows import MASKED, PaddedRows
from cartonist.disk.files import atomic_path
from cartonist.kernels.learning.network import Weights
from cartonist.problem import InputError
from cartonist.solvers.policy.exported import (
    CODE_KEY,
    COLUMNS_KEY,
    METADATA_KEY,
    POLICY_PREFIX,
    SAMPLE_KEY,
    VALUE_PREFIX,
    PolicyCard,
    PolicyFile,
    constraint_digests,
    layer_names,
    plain_operators,
    sample_means,
)
from cartonist.solvers.policy.view import View

TOLERANCE = 1e-3
"""Logits may differ by this much, since the two runtimes add float32 in different sequences."""


class _Logits(torch.nn.Module):
    def __init__(self, network: Network, scale: float) -> None:
        super().__init__()
        self.network, self.scale = copy.deepcopy(network).cpu(), scale
        self.network.rows_class = PaddedRows

    def forward(self, *parts: torch.Tensor) -> torch.Tensor:
        return masked_logits(self.network, dict(zip(self.network.view.shapes, parts, strict=True))) * self.scale


def export_policy(network: Network, scale: float, training: dict[str, Any], path: Path) -> float:
    """Write the file, and return its largest difference from torch. A file that differs is never written."""
    view, weights = network.view, network.kernel_weights(scale)
    model = _plain_model(weights) if weights else _traced_model(network, scale)
    card = PolicyCard(format=view.policy_format, view=view, training=training)
    model.metadata_props.add(key=METADATA_KEY, value=card.model_dump_json())
    model.metadata_props.add(key=COLUMNS_KEY, value=json.dumps(view.columns))
    if view.observation:
        model.metadata_props.add(key=SAMPLE_KEY, value=json.dumps(sample_means(view)))
    if view.constraints:
        model.metadata_props.add(key=CODE_KEY, value=json.dumps(constraint_digests(view)))
    with atomic_path(path) as scratch:
        scratch.write_bytes(model.SerializeToString())
        return _largest_difference(network, scale, PolicyFile(scratch))


def _plain_model(weights: Weights) -> Any:
    """A graph whose weights keep their names, so that the kernel can read them back. The value network has no node."""
    constants = {"last_axis": np.array([2]), "zero": np.array(0, np.float32), "masked": np.array(MASKED, np.float32)}
    for part, layers in zip((POLICY_PREFIX, VALUE_PREFIX), weights, strict=True):
        for layer, (weight, bias) in enumerate(layers):
            constants |= dict(zip(layer_names(part, layer), (weight.T, bias), strict=True))
    layers, operands = weights.policy, []
    for layer in range(len(layers)):
        operands += [
            *([name] for name in layer_names(POLICY_PREFIX, layer)),
            [] if layer < len(layers) - 1 else ["last_axis"],
        ]
    *scoring, is_legal, choose = plain_operators(len(layers))
    nodes, previous = [], "candidates"
    for step, (operator, others) in enumerate(zip(scoring, operands, strict=True)):
        output = f"step{step}"
        nodes.append(helper.make_node(operator, [previous, *others], [output]))
        previous = output
    nodes.append(helper.make_node(is_legal, ["mask", "zero"], ["legal"]))
    nodes.append(helper.make_node(choose, ["legal", previous, "masked"], ["logits"]))
    shapes = {"candidates": ["batch", "moves", layers[0][0].shape[1]], "mask": ["batch", "moves"]}
    graph = helper.make_graph(
        nodes,
        "policy",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in shapes.items()],
        [helper.make_tensor_value_info("logits", TensorProto.FLOAT, shapes["mask"])],
        [numpy_helper.from_array(array, name) for name, array in constants.items()],
    )
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 18)], ir_version=8)


def _traced_model(network: Network, scale: float) -> Any:
    view = network.view
    batch, moves = torch.export.Dim("batch"), torch.export.Dim("moves", min=1, max=max(view.actions, 2))
    varying = view.per_move_parts if view.actions > 1 else ()
    shapes = tuple({0: batch, 1: moves} if name in varying else {0: batch} for name in view.shapes)
    example = tuple(torch.tensor(part) for part in view.sample.values())
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            program: Any = torch.onnx.export(
                _Logits(network, scale).eval(),
                example,
                input_names=list(view.shapes),
                output_names=["logits"],
                dynamic_shapes=(shapes,),
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise InputError(f"this network cannot be exported, since torch cannot trace it: {cause}") from error
    model = program.model_proto
    for part in (model.graph, *model.graph.node, *model.graph.value_info, *model.graph.input, *model.graph.output):
        del part.metadata_props[:]  # stack traces, with the exporting machine's paths in them
    return model


def _largest_difference(network: Network, scale: float, policy: PolicyFile) -> float:
    """Compare on other batch sizes and candidate counts than the export was traced with."""
    rng, reference, largest = np.random.default_rng(0), scorer_of(network, scale), 0.0
    actions = network.view.actions
    for batch, moves in ((1, actions), (2, 1), (7, (actions + 1) // 2), (64, actions)):
        seen = _trial_batch(network.view, batch, moves, rng)
        expected, exported = reference(seen), policy(seen)
        legal = seen["mask"] > 0
        if not np.isfinite(expected[legal]).all():
            raise InputError("this network cannot be exported: it gives logits that are not finite, so it has diverged")
        absolute = TOLERANCE * max(1.0, scale)
        if exported.shape != expected.shape or not np.allclose(exported[legal], expected[legal], TOLERANCE, absolute):
            raise InputError(
                f"this network cannot be exported: ONNX Runtime and torch disagree on a batch of {batch} with "
                f"{legal.shape[1]} candidates. Does it draw random numbers, or branch on its inputs?"
            )
        largest = max(largest, float(np.abs(exported - expected)[legal].max()))
    return largest


def _trial_batch(view: View, batch: int, moves: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Random features, or else real observations, since only its author knows what an observation's values may be."""
    if view.observation:
        sample = view.sample
        rows = rng.integers(len(sample["mask"]), size=batch)
        return {name: part[rows] for name, part in sample.items()}
    seen = {name: rng.random((batch, *shape), np.float32) for name, shape in view.shapes.items()}
    seen["mask"] = (np.arange(view.actions) <= rng.integers(view.actions, size=(batch, 1))).astype(np.float32)
    if view.resolution:
        seen["cells"] = np.floor(seen["cells"] * seen["voxels"][0].size)
    return {name: part[:, :moves] if name in view.per_move_parts else part for name, part in seen.items()}
