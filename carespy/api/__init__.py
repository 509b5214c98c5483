"""The public functions and classes that reach across the layers."""
