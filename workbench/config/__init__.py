"""The settings of a study: their schema, and reading and writing them."""
