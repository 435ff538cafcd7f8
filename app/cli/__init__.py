"""The `tailwatch` command.

Every command is declared at each start. To keep that quick, a command imports what it
works with only when it is called.
"""
