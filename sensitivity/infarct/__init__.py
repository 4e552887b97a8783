"""Where an infarct lies, and how far electrodes may move before ST reads otherwise."""
