"""Imported by the fork server alone, so that a worker starts warm, at once, and shares the kernels' memory."""

from cartonist.service.worker import ignore_signals, load_solvers

load_solvers()
ignore_signals()
