"""oclcomb devices."""

import argparse

from oclcomb._cli.options import AddCommand, Exit
from oclcomb._runtime import all_devices, choose_device, describe, features


def register(add_command: AddCommand) -> None:
    add_command("devices", devices)


def devices(args: argparse.Namespace) -> Exit:
    """List the OpenCL devices; * marks the default."""
    default = choose_device(None)
    for device in all_devices():
        print("*" if device == default else " ", describe(device))
        print(" ", features(device))
    return Exit.SUCCESS
