"""The service. It has no public Python API: run it with `pricetime serve`."""

__all__: list[str] = []
