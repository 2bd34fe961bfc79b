"""Device profiles, and the compiler from a site's node to the node's own configuration."""

from firedamp.devices.catalogue import all_profiles
from firedamp.devices.compiler import compile_node, node_config
from firedamp.devices.fitted import Device, devices_of
from firedamp.devices.pins import pin_map
from firedamp.devices.profile import Profile

__all__ = [
    "Device",
    "Profile",
    "all_profiles",
    "compile_node",
    "devices_of",
    "node_config",
    "pin_map",
]
