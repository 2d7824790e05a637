"""The paper's algorithms and L-BFGS, as pymanopt optimizers for any problem."""
