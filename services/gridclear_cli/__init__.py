"""The `gridclear` command and the embedded servers."""
