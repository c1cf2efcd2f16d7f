"""Models over integers and reals, and their results."""

# It teaches arrays the functions of NumPy.
import secateur._modelling.numpy_functions  # noqa: F401
