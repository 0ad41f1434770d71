"""The Flask API and the web console."""
