"""First-order solvers that end with a certificate."""
