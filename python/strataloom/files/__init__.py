"""Readers and writers of field files."""

__all__: list[str] = []
