"""The dense cascade's decoder, in integers. The same kernels write a file and read it."""
