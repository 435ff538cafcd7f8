"""Connections, transactions and schema versions."""
