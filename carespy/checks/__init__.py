"""Whether the FE result can be believed."""
