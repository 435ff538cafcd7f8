"""What banks send: kept byte for byte, and taken whole or not at all."""
