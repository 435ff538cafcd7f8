"""Speed, load and fault trials, and size-and-power studies."""
