"""From populations on a sample to the list on the whole table."""
