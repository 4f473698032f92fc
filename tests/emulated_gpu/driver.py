"""The part of NVIDIA's driver that gpuwalk calls through ctypes. A result of 0 is success."""

from tests.emulated_gpu.card import card

_NO_DEVICE, _INVALID_DEVICE = 100, 101


def cuInit(flags):
    card.start(holds_gil=False)
    return 0 if card.count else _NO_DEVICE


def cuDeviceGet(device, number):
    device._obj.value = number
    return 0 if card.is_started and 0 <= number < card.count else _INVALID_DEVICE


def cuDevicePrimaryCtxRetain(context, device):
    card.open(device.value, holds_gil=False)
    return 0
