"""NYISO's Special Case Resources and spot auction."""
