"""The Tailwatch service: one package a feature."""
