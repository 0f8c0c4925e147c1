"""Making sense of a table of numbers: its `layout`, its `cells`, and what its columns hold."""
