"""Reading and writing files, and turning data frames into columns. No rule depends on how that is done."""
