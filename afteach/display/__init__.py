"""Drawing: the `style` of the course, `plots` of the nouns, block `diagrams` and `widgets`."""
