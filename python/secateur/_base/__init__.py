"""What all solvers share: errors, one run with its options and its log, and one protocol for results."""
