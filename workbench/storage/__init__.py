"""Opening what users name, and writing results safely."""
