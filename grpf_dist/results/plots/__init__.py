"""Pictures of results. Only this package imports matplotlib, and only a plot imports it."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        'plots need matplotlib, which is in the extra "plot": pip install "grpf_dist[plot]"',
        name="matplotlib",
    ) from error
