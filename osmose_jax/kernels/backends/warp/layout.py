"""The sizes on which a launch and the compiled kernels must agree."""

INPUTS, OUTPUTS = 9, 8  # tables; every kernel has as many, and leaves the spare ones alone
BLOCK = 128  # threads
# A cell gets the smallest team of threads in which each has at most ITEMS_PER_LANE schools and
# resources, or else a block. benchmarks/gpu_bound.py --designs compares other choices.
TEAMS, ITEMS_PER_LANE = (4, 8, 32), 5
