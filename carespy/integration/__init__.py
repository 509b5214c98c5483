"""The risk over the part, with its error estimate."""
