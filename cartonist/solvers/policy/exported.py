"""Exported policies: one ONNX file whose metadata says what the network must be shown."""

import json
import os
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cartonist.disk.files import read_bytes
from cartonist.kernels.learning.network import Layers, Weights
from cartonist.kernels.learning.policy import VALUE_WIDTH
from cartonist.problem import InputError
from cartonist.problem.errors import check_format
from cartonist.problem.notices import log
from cartonist.settings.checked import Settings, validated
from cartonist.solvers.policy.beam_search import KernelPolicy
from cartonist.solvers.policy.onnx_files import OnnxModel
from cartonist.solvers.policy.parts import code_digest
from cartonist.solvers.policy.view import PARTS_FORMAT, View

POLICY_FORMAT = PARTS_FORMAT
"""The newest. A policy is written in the first format that had all that its view uses."""
POLICY_PREFIX, VALUE_PREFIX = "policy", "judge"
"""The names of a file's weights start with these."""
METADATA_KEY = "cartonist"
COLUMNS_KEY = "cartonist.columns"
"""Under this key, JSON names the columns of each input. It is for people and other programs, and is not read here."""
SAMPLE_KEY = "cartonist.sample"
"""Under this key are the `sample_means` of an observation in Python, as it was when the file was written."""
CODE_KEY = "cartonist.constraints"
"""Under this key is the `code_digest` of each constraint, by its name, as it was when the file was written."""


class PolicyCard(Settings):
    """The JSON under the file's `cartonist` metadata key."""

    format: int
    view: Annotated[View, Field(discriminator="kind")]
    training: dict[str, Any] = {}
    """For people to read: the run's config, steps, held-out fill and package versions."""


def layer_names(prefix: str, layer: int) -> tuple[str, str]:
    """What a network that runs in the kernel calls a layer's weight (inputs, outputs) and bias."""
    return f"{prefix}.{layer}.weight", f"{prefix}.{layer}.bias"


def plain_operators(layers: int) -> list[str]:
    """The whole graph of such a network."""
    return [*["MatMul", "Add", "Relu"] * (layers - 1), "MatMul", "Add", "Squeeze", "Greater", "Where"]


def sample_means(view: View) -> list[float]:
    """The mean of each column of each array, on the view's sample. Nearly any change to an observation moves one."""
    return [mean for array in view.sample.values() for mean in array.reshape(-1, array.shape[-1]).mean(axis=0).tolist()]


def constraint_digests(view: View) -> dict[str, str]:
    """A constraint that has no source file, such as a notebook's, is left out."""
    digests = {constraint.name: code_digest(constraint) for constraint in view.constraints}
    return {name: digest for name, digest in digests.items() if digest}


@cache
def _warn_once(path: Path, change: str) -> None:
    log.warning("%s: %s when this was exported.", path, change)


class PolicyFile:
    """A loaded policy. Calling it scores a batch of observations in ONNX Runtime.

    `weights` are the same network for the kernel, if it can run there. ONNX Runtime is then not loaded until a call.
    `in_kernel` is what packs with them offline.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if self.path.is_dir():
            raise self._refusal("it is a folder; `cartonist export` makes a policy of a run")
        self._content = read_bytes(self.path)
        try:
            self._model = OnnxModel(self._content)
        except ValueError as error:
            raise self._refusal("it is not an ONNX model") from error
        if self._model.has_external_data:
            raise self._refusal("it keeps weights in other files, and a policy is one file")
        self.card = self._read_card()
        self.view = self.card.view
        self.weights = self._weights()
        self.in_kernel = (
            KernelPolicy(self.view, self.weights) if self.weights and self.view.kind == "placement" else None
        )
        if not self.weights:
            self._session  # noqa: B018 (a file that does not run is refused now)
        if self.view.observation and self._has_other_sample():
            name = self.view.observation.name
            _warn_once(self.path.resolve(), f"the observation {name!r} gives other values than it did")
        for name in self._edited_constraints():
            _warn_once(self.path.resolve(), f"the constraint {name!r} has been edited, and may allow other moves than")

    def _edited_constraints(self) -> list[str]:
        try:
            stored = dict(json.loads(self._model.metadata[CODE_KEY]))
        except (KeyError, ValueError, TypeError, RecursionError):
            return []
        digests = constraint_digests(self.view)
        return [name for name, digest in digests.items() if stored.get(name, digest) != digest]

    def _has_other_sample(self) -> bool:
        try:
            stored = json.loads(self._model.metadata[SAMPLE_KEY])
            return not np.allclose(stored, sample_means(self.view), rtol=1e-3, atol=1e-5)
        except (KeyError, ValueError, TypeError, RecursionError):
            return True

    def __call__(self, seen: dict[str, np.ndarray]) -> np.ndarray:
        return self._session.run(None, {name: seen[name] for name in self._inputs})[0]

    @cached_property
    def _inputs(self) -> list[str]:
        return [given.name for given in self._session.get_inputs()]

    @cached_property
    def _session(self) -> Any:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        try:
            session = onnxruntime.InferenceSession(self._content, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            raise self._refusal("it is not an ONNX model") from error
        seen = self.view.sample
        try:
            logits = session.run(None, {given.name: seen[given.name] for given in session.get_inputs()})[0]
        except Exception as error:
            if self.view.observation:
                cause = (
                    f"the observation {self.view.observation.name!r} gives other keys or shapes than it was trained on"
                )
                raise InputError(f"{self.path}: {cause}") from error
            raise self._refusal("its network does not take the observation that it describes") from error
        if logits.shape != seen["mask"].shape or logits.dtype != np.float32 or not np.isfinite(logits).all():
            raise self._refusal("its network does not give one finite logit per action")
        return session

    def _weights(self) -> Weights | None:
        """Those of a plain MLP over the view's features and of its value network, or None for any other graph."""
        count = self._model.operators.count("MatMul")
        if not self.view.in_kernel or self._model.operators != plain_operators(count):
            return None
        policy = self._layers(POLICY_PREFIX, self.view.shapes["candidates"][1], count)
        value = self._layers(VALUE_PREFIX, VALUE_WIDTH, count)
        return Weights(policy, value) if policy and (value or self.view.kind == "online") else None

    def _layers(self, prefix: str, inputs: int, count: int) -> Layers:
        layers = []
        for layer in range(count):
            weight, bias = map(self._model.weights, layer_names(prefix, layer))
            if weight is None or bias is None or bias.ndim != 1 or weight.shape != (inputs, len(bias)):
                return []
            if not (len(bias) and np.isfinite(weight).all() and np.isfinite(bias).all()):
                return []
            layers.append((weight.T, bias))
            inputs = len(bias)
        return layers if inputs == 1 else []

    def _read_card(self) -> PolicyCard:
        try:
            card = json.loads(self._model.metadata[METADATA_KEY])
            version = int(card["format"])
        except (KeyError, ValueError, TypeError, RecursionError) as error:
            raise self._refusal("it is an ONNX model, but not one written by `cartonist export`") from error
        check_format(self.path, "policy", version, POLICY_FORMAT)
        return validated(PolicyCard, card, str(self.path))

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} is not a Cartonist policy: {cause}")
