"""Bytes and text: reading within a limit, decoding, and writing atomically."""
