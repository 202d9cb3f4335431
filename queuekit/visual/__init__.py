"""Pictures and sliders."""

import importlib
import pkgutil
from typing import Any


def gather(package: dict[str, Any]) -> list[str]:
    """Bring the public names of a package's modules into it, so that a new module needs no registering."""
    found: dict[str, Any] = {}
    for info in pkgutil.iter_modules(package["__path__"]):
        module = importlib.import_module(f"{package['__name__']}.{info.name}")
        found |= {name: getattr(module, name) for name in getattr(module, "__all__", ())}
    package.update(found)
    return sorted(found)
