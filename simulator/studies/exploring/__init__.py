"""In which worlds each policy fails."""
