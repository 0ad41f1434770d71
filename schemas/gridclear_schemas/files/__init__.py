"""Readers and writers of cases, tables and results."""
