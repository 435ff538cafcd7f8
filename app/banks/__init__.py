"""The supervised institutions."""
