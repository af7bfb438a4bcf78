"""From logs to the grid."""

__all__: list[str] = []
