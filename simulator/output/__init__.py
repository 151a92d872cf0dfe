"""All the wording of results, for people, and their files, for programs and spreadsheets."""
