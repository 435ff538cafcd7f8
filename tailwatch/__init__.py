"""Everything that needs no server: from a file to its verdict, and the client of the service."""
