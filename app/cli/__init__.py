"""The `tailwatch` command.

Every command is declared at each start, so a command imports what it works with only when it is called.
"""
