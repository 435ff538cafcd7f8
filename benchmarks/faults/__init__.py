"""Breaks a deployment again and again while submissions flow.

Usage: python -m benchmarks.faults
"""
