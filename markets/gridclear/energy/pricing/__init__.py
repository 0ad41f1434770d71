"""The prices of a dispatch, under each rule."""
