"""The parts of a model, as the caller states them and as the solvers use them."""
