"""Message passing and sparse Bayesian learning."""
