"""Cases and results of NYISO's capacity market and its Special Case Resources (SCRs)."""
