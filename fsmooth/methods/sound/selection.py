"""Choose the method for a recording."""

from fsmooth.methods.base import Method
from fsmooth.methods.sound.base import HumRemoval, SoundMethod


def for_recording(method: Method) -> SoundMethod:
    """Return the form of `method` that suits sound. Each is imported only when it is needed."""
    if method.name == "auto":
        from fsmooth.methods.sound.restoration import Restoration

        return Restoration(method)
    if method.name == "local":
        from fsmooth.methods.sound.denoising import Denoising

        return Denoising(method)
    if method.name == "hum":
        return HumRemoval(method)
    if method.only_repairs:
        from fsmooth.methods.sound.repair import Repair

        return Repair(method)
    return SoundMethod(method)
