import gc

# torch and numba keep hundreds of thousands of objects alive. At the default threshold the
# collector spends about a tenth of the tests' time walking them.
gc.set_threshold(50_000)
