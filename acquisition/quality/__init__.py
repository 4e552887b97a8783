"""One judgement of a recording's quality: what is sound in it, and what must be left out."""
