"""The catalogue of statistical methods, over HTTP."""
