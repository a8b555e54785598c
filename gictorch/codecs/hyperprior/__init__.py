"""The parts of the lvqac codec: a hyperprior whose entropy parameters are computed exactly."""
