class StackError(Exception):
    """The servers cannot be found, started or backed up. The message is for the user."""
