"""Signal quality: which parts of a recording are usable, and which must be left out."""
