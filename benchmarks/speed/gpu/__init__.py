"""All that this project claims of a GPU, in under eight minutes and with no network.

    python -m benchmarks.speed.gpu [--data DIR] [--only PART...] [--set KEY=VALUE] [--profile]

With no GPU the same code runs, smaller, on the tests' simulated device. Its speeds mean nothing.
"""
