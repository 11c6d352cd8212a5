"""The server: its guards, the JSON API and the page."""
