"""The Tailwatch service. Its packages stand in layers, which docs/architecture.md shows."""
