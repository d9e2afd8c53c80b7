"""Methods that solve a sequence of weighted problems."""
