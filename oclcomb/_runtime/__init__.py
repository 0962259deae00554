"""The only part of oclcomb that talks to PyOpenCL: devices, builds, buffers and launch sizes."""

from oclcomb._runtime.builds import C_TYPES, BuildError, Kernel, Source
from oclcomb._runtime.devices import (
    DeviceError,
    DeviceSpec,
    all_devices,
    check_device,
    choose_device,
    describe,
    features,
    portable_name,
)
from oclcomb._runtime.launches import (
    Array,
    Buffer,
    DeviceArray,
    Out,
    Runtime,
    get_runtime,
    padded,
    runtime_or_warn,
)

__all__ = [
    "C_TYPES",
    "Array",
    "Buffer",
    "BuildError",
    "DeviceArray",
    "DeviceError",
    "DeviceSpec",
    "Kernel",
    "Out",
    "Runtime",
    "Source",
    "all_devices",
    "check_device",
    "choose_device",
    "describe",
    "features",
    "get_runtime",
    "padded",
    "portable_name",
    "runtime_or_warn",
]
