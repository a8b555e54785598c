import gc

# Importing torch and compiling kernels make millions of lasting objects. At the default threshold
# the collector spends about a tenth of the tests' time walking them, in every process.
gc.set_threshold(50_000)
