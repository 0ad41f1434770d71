"""Every role on one machine, on private servers, with their backups and the sample auctions."""
