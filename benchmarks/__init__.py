"""Benchmarks. Each measures gridclear and a peer in one run, checks that they agree, and gives the ratio."""
