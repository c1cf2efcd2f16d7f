"""Drives the native solvers of a `Model`: on integers, on reals, and on an executor."""
