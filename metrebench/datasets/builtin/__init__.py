"""The datasets that the package makes itself, from seeds or from other music."""
