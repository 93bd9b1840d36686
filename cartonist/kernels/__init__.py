"""Compiled geometry. Everything here works on integer arrays that the caller allocates."""
