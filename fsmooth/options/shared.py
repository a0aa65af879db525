"""The options that are not a method's own, by name."""

from fsmooth.options.declare import Option
from fsmooth.options.reading import Selection, TableOptions
from fsmooth.options.running import RunOptions
from fsmooth.options.writing import OutputRequest, WriteOptions

SHARED = {
    name: option
    for kind in (Selection, OutputRequest, WriteOptions, TableOptions, RunOptions)
    for name, option in kind.declared().items()
}


def shared(*names: str) -> dict[str, Option]:
    """Return the options of these names or sections. In a section, those of single methods are left out."""
    return {
        name: option
        for name, option in SHARED.items()
        if name in names or (option.section in names and not option.only_for)
    }
