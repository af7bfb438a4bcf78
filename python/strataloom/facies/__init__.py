"""Facies priors."""

__all__: list[str] = []
