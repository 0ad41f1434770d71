"""The whole stack on one machine, with Postgres and Valkey from wheels."""
