"""The Tailwatch service. docs/architecture.md shows the layers of its packages."""
