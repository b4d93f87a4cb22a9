"""A Mini-NDN application that stands in for `Nfd`: from cairn_minindn import Cairn as Nfd"""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from minindn.apps.application import Application
from minindn.minindn import Minindn
from mininet.log import warn
from mininet.node import Node

START_SECONDS = 30

# NFD's settings: each key has a value, or further keys.
Settings = dict[str, Any]


def edit(settings: Settings, key: str, value: str = "", operation: str = "section") -> None:
    """Makes one of `infoeditChanges`."""
    *sections, last = key.split(".")
    for section in sections:
        if not isinstance(settings.get(section), dict):
            settings[section] = {}
        settings = settings[section]
    if operation == "delete":
        settings.pop(last, None)
    else:
        settings[last] = value


def as_nfd_conf(settings: Settings) -> str:
    def quoted(text: object) -> str:
        return json.dumps(str(text), ensure_ascii=False)

    return "".join(
        f"{quoted(key)} {{\n{as_nfd_conf(value)}}}\n"
        if isinstance(value, dict)
        else f"{quoted(key)} {quoted(value)}\n"
        for key, value in settings.items()
    )


class Cairn(Application):  # type: ignore[misc]
    """Takes `Nfd`'s arguments, and then the cache strategy and the binary.

    Without `csPolicy`, the eviction is the one that the strategy prefers. A node's own `cache=N` in
    the topology file replaces `csSize`.
    """

    def __init__(
        self,
        node: Node,
        logLevel: str = "NONE",
        csSize: int = 65536,
        csPolicy: str | None = None,
        csUnsolicitedPolicy: str = "drop-all",
        infoeditChanges: Sequence[Sequence[str]] | None = None,
        strategy: str = "adaptive",
        binary: str = "cairn",
    ) -> None:
        super().__init__(node)
        if not (found := shutil.which(binary)):
            raise FileNotFoundError(f"cannot find {binary}; put it on PATH, or give binary=")
        own, home = node.params["params"], Path(self.homeDir)
        self.logLevel = own.get("nfd-log-level", logLevel)
        self.logFile = "cairn.log"
        self.confFile = str(home / "cairn.toml")
        self.sockFile = str(home / "cairn.sock")
        self.ndnFolder = str(home / ".ndn")
        self.clientConf = str(home / ".ndn" / "client.conf")
        # The forwarder starts in the node's home.
        name, colon, parameters = strategy.partition(":")
        strategy = (os.path.abspath(name) if name.endswith(".lua") else name) + colon + parameters
        self.command = [os.path.abspath(found), "run", "--config", self.confFile]
        self.command += ["--unix", self.sockFile, "--name", node.name, "--strategy", strategy]

        settings: Settings = {
            "log": {"default_level": self.logLevel},
            "tables": {
                "cs_max_packets": own.get("cache", csSize),
                "cs_unsolicited_policy": csUnsolicitedPolicy,
            },
            "face_system": {"udp": {"mcast": "no"}, "tcp": {}},
        }
        if csPolicy in ("lru", "priority_fifo"):
            settings["tables"]["cs_policy"] = csPolicy
        elif csPolicy is not None:
            self.command += ["--eviction", csPolicy]
        for change in infoeditChanges or []:
            edit(settings, *change)
        self._convert(settings)

        os.makedirs(self.ndnFolder, exist_ok=True)
        Path(self.clientConf).write_text(f"transport=unix://{self.sockFile}\n")
        if not Minindn.ndnSecurityDisabled and shutil.which("ndnsec"):
            # nfdc and NLSR sign their commands with it.
            node.cmd("ndnsec key-gen /localhost/operator | ndnsec cert-install -")

    def _convert(self, settings: Settings) -> None:
        source = Path(self.homeDir, "nfd.conf")
        source.write_text(as_nfd_conf(settings))
        command = [self.command[0], "config", "import", str(source), "--output", self.confFile]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise ValueError(done.stderr.strip())
        if done.stderr:
            warn(done.stderr)

    def start(self) -> None:
        """Returns once the forwarder listens."""
        super().start(self.command, logfile=self.logFile)
        deadline = time.monotonic() + START_SECONDS
        while not self._is_listening():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                why = Path(self.logDir, self.logFile).read_text().strip()
                raise RuntimeError(f"cairn did not start on {self.node.name}: {why}")
            time.sleep(0.01)

    def _is_listening(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(self.sockFile) == 0
