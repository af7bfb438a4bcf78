"""Object models."""

__all__: list[str] = []
