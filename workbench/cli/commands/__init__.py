"""The commands. Each module adds its own with `register(app)`.

Private: the public names are those that `leadshift.workbench` exports.
"""

__all__: list[str] = []
