"""Say what a run was computed on, since the processor and the BLAS decide how it rounds."""

import platform
import re
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info


@cache
def machine() -> dict[str, str]:
    """Name the system, the processor, the instructions that NumPy uses on it, and the BLAS."""
    build = np.show_config(mode="dicts")
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "instructions": " ".join(build["SIMD Extensions"].get("found", [])) or "baseline",
        "blas": _loaded_blas() or build["Build Dependencies"]["blas"]["name"],
    }


def _processor() -> str:
    description = Path("/proc/cpuinfo")  # on Linux, `platform` gives only the architecture
    text = description.read_text("utf-8") if description.exists() else ""
    model = re.search(r"(?m)^model name\s*: (.*)", text)
    return model[1] if model else platform.processor() or platform.machine()


def _loaded_blas() -> str:
    """Name the BLAS with the kernels that it chose. Apple's Accelerate does not say."""
    for library in threadpool_info():
        if library["user_api"] == "blas":
            parts = (library.get(key) for key in ("internal_api", "version", "architecture"))
            return " ".join(filter(None, parts))
    return ""
