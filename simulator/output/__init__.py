"""Results as people, programs and spreadsheets read them."""
