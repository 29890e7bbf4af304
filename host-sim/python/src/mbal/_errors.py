"""The package's own exceptions."""


class ModelError(ValueError):
    """A mistake in a model, a setting or an argument. Nothing was changed."""


class BuildError(RuntimeError):
    """A tool is missing, or failed."""
