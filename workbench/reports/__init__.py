"""From a result to its text, JSON, figures and page. Nothing is computed here."""
