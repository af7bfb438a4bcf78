"""Spatial analysis of wells and cubes."""

__all__: list[str] = []
