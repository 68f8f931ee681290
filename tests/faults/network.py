"""A network namespace for workers, joined to this one by a veth pair whose traffic can be lost."""

import ctypes
import json
import os
import subprocess
from contextlib import ExitStack
from ipaddress import ip_network
from random import SystemRandom
from uuid import uuid4

CUTS = {
    "both ways": ("worker", "broker"),
    "towards the broker": ("worker",),
    "towards the worker": ("broker",),
}
"""The ends whose packets are lost."""
_SUBNETS = list(ip_network("10.213.0.0/18").subnets(new_prefix=30))
_NOBODY = "02:00:00:00:00:01"
_CLONE_NEWNET = 0x40000000


class NoNamespaces(Exception):
    """This machine does not let us make one."""


class Network:
    def __init__(self):
        self.name, self._undo = f"faults-{uuid4().hex[:8]}", ExitStack()

    def __enter__(self):
        try:
            self._make()
        except (OSError, subprocess.CalledProcessError) as error:
            self._undo.close()
            cause = (getattr(error, "stderr", None) or str(error)).strip()
            raise NoNamespaces(
                f"network partitions are NOT tested, as they need Linux, root and iproute2: {cause}"
            ) from None
        return self

    def __exit__(self, *error):
        self._undo.close()

    def cut(self, how):
        """Packets go to a hardware address that nobody has, so the sender gets no error."""
        for end in CUTS[how]:
            self._neighbour(end, "replace", "lladdr", _NOBODY, "nud", "permanent")

    def heal(self, how):
        for end in CUTS[how]:
            self._neighbour(end, "delete")

    def _neighbour(self, end, verb, *details):
        inside, peer = (["-n", self.name], self.broker) if end == "worker" else ([], self.worker)
        _ip(*inside, "neighbour", verb, peer, "dev", self.name, *details)

    def _make(self):
        name, (self.broker, self.worker) = self.name, map(str, _unused_subnet().hosts())
        _ip("netns", "add", name)
        self._undo.callback(_ip, "netns", "delete", name)
        _ip("link", "add", name, "type", "veth", "peer", "name", name, "netns", name)
        self._undo.callback(_ip, "link", "delete", name)
        for inside, address in (([], self.broker), (["-n", name], self.worker)):
            _ip(*inside, "address", "add", f"{address}/30", "dev", name)
            _ip(*inside, "link", "set", name, "up")


def enter(name):
    """Runs inside a worker, before it has made any socket."""
    descriptor = os.open(f"/run/netns/{name}", os.O_RDONLY)
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter the network namespace {name}")
    os.close(descriptor)


def _unused_subnet():
    routes = [each["dst"] for each in json.loads(_ip("-4", "-json", "route") or "[]")]
    used = [ip_network(each) for each in routes if each != "default"]
    if not (free := [each for each in _SUBNETS if not any(map(each.overlaps, used))]):
        raise OSError(f"this machine has a route to {_SUBNETS[0]} and all the other subnets")
    return SystemRandom().choice(free)


def _ip(*arguments):
    return subprocess.run(["ip", *arguments], capture_output=True, text=True, check=True).stdout
