"""The layout of the HTML page for a manager."""
