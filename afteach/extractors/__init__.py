"""The methods: one file or folder each, with all its parts. `declaration` says what one is."""
