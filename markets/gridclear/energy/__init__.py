"""The energy market: commit, dispatch, price and settle."""
