"""The compiled loops. They run without the GIL and accumulate in float64."""

from importlib.util import find_spec

if find_spec(f"{__name__}.descent") is None:
    raise ImportError(
        f"skirl1 was imported from a source folder with no compiled kernels ({__path__[0]}). "
        "Run `pip install -e .` in the checkout, or start Python from another folder."
    )
