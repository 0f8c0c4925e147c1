"""One reader for each device's own layout. Each knows its files by their content."""
