"""Writes the engine's type stubs beside the bridge, so that mypy checks each call into it."""

from pathlib import Path

from strataloom._core.bridge import engine, gateway

if __name__ == "__main__":
    Path(engine.__file__).with_suffix(".pyi").write_text(gateway().Stubs(), "utf-8")
