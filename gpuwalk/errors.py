"""The errors that a user can cause or cure. Each message names the cause."""


class GpuwalkError(Exception):
    """Base class of the errors that gpuwalk raises on purpose."""


class InputError(GpuwalkError, ValueError):
    """A formula or an assignment cannot be read."""


class UnsupportedError(InputError):
    """A well-formed OPB file asks for more than gpuwalk can do."""


class OptionError(GpuwalkError, ValueError):
    """An option is out of range, or two options cannot work together."""


class DeviceError(GpuwalkError, RuntimeError):
    """A device is missing, too small for the request, or failed during the run."""


class OutputError(GpuwalkError, OSError):
    """A file cannot be written."""


def failed_check(device: str = "cpu") -> GpuwalkError:
    """Return the error for a supposed model that fails the check against the input.

    From a card it is a DeviceError, so that the search can go on with the CPU.
    """
    if device == "cuda":
        return DeviceError("a model from the cuda device failed the check")
    return GpuwalkError("a model failed the check against the input; please report this")


def printable(text: object, limit: int = 2000) -> str:
    """Return untrusted text as one line with no control codes."""
    whole = str(text)
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in whole[:limit])
    return shown + ("..." if len(whole) > limit else "")
