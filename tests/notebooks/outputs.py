"""nbval's comparison of a cell's outputs, with the tolerances of `queuelib compare`."""

from base64 import b64decode
from copy import deepcopy

from nbval.plugin import IPyNbCell

from queuelib.study import drawing
from queuelib.study.precision import method_of, same_text


def compare_outputs(cell, computed, stored):
    """Tell whether a cell gave its stored outputs. nbval itself judges and reports the texts."""
    name = f"{cell.path.parent.name}/{cell.path.stem}"
    if not IPyNbCell.compare_outputs(cell, levelled(computed, stored, method_of(name)), stored):
        return False
    cell.comparison_traceback = problems_with_figures(computed, stored)
    return not cell.comparison_traceback


def levelled(computed, stored, method):
    """Return `computed`, with the stored wording of each text whose numbers agree with it."""
    computed = deepcopy(computed)
    for (holder, key), (reference, its_key) in zip(texts(computed), texts(stored), strict=False):
        if key == its_key and same_text(holder[key], reference[key], method):
            holder[key] = reference[key]
    return computed


def texts(outputs):
    """Yield where each text is: the dictionary that holds it, and its key."""
    for output in outputs:
        if output["output_type"] == "stream":
            yield output, "text"
        for kind in sorted(output.get("data", {})):
            if kind.startswith("text/"):
                yield output["data"], kind


def problems_with_figures(computed, stored):
    new, old = pictures(computed), pictures(stored)
    if len(new) != len(old):
        return [f"The cell shows {len(new)} figures, in place of {len(old)}."]
    found = [each for pair in zip(old, new, strict=True) for each in drawing.differences(*pair)]
    return [f"In a figure, {problem}" for problem in found]


def pictures(outputs):
    shown = [output.get("data", {}) for output in outputs]
    return [b64decode(data["image/png"]) for data in shown if "image/png" in data]
