"""Exported policies: one ONNX file whose metadata says what the network must be shown."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cartonist.datasets.files import read_bytes
from cartonist.datasets.settings import Settings, validated
from cartonist.problem import InputError
from cartonist.problem.errors import check_format
from cartonist.solvers.policy.view import View

POLICY_FORMAT = 1
METADATA_KEY = "cartonist"


class PolicyCard(Settings):
    """The JSON under the file's `cartonist` metadata key."""

    format: int = POLICY_FORMAT
    view: Annotated[View, Field(discriminator="kind")]
    training: dict[str, Any] = {}
    """For people to read: the run's config, steps, held-out fill and package versions."""


class PolicyFile:
    """A loaded policy. Calling it scores a batch of observations."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        import onnxruntime

        self.path = Path(path)
        if self.path.is_dir():
            raise self._refusal("it is a folder; `cartonist export` makes a policy of a run")
        content = read_bytes(self.path)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            raise self._refusal("it is not an ONNX model") from error
        self.card = self._read_card()
        self.view = self.card.view
        try:
            logits = self({name: np.ones((2, *shape), np.float32) for name, shape in self.view.shapes.items()})
        except Exception as error:
            raise self._refusal("its network does not take the observation that it describes") from error
        if logits.shape != (2, self.view.actions) or logits.dtype != np.float32 or not np.isfinite(logits).all():
            raise self._refusal("its network does not give one finite logit per action")

    def __call__(self, seen: dict[str, np.ndarray]) -> np.ndarray:
        return self._session.run(None, seen)[0]

    def _read_card(self) -> PolicyCard:
        try:
            card = json.loads(self._session.get_modelmeta().custom_metadata_map[METADATA_KEY])
            version = int(card["format"])
        except (KeyError, ValueError, TypeError, RecursionError) as error:
            raise self._refusal("it is an ONNX model, but not one written by `cartonist export`") from error
        check_format(self.path, "policy", version, POLICY_FORMAT)
        return validated(PolicyCard, card, str(self.path))

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} is not a Cartonist policy: {cause}")
