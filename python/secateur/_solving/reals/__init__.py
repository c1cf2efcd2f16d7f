"""Solving over the reals: roots, samples, pavings and global optima."""
