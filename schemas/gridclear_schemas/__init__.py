"""Cases, results and API bodies, and the readers and writers of their files."""
