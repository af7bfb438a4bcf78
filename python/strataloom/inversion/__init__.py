"""Seismic inversion."""

__all__: list[str] = []
