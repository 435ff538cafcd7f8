"""python -m benchmarks.faults: breaks a deployment again and again while submissions flow."""
