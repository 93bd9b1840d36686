"""Networks, the learning algorithms built on Stable-Baselines3, checkpoints and ONNX export."""
