#!/usr/bin/python3
"""Runs a cairn experiment on Mininet's hosts and links, or opens Mininet's prompt on them.

Every other argument is one of `cairn emulate`, which reads the topology, starts a forwarder on each
host, installs the routes, plays the workload and writes the results.
"""

import argparse
import json
import os
import re
import select
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, TypedDict

try:
    from mininet.cli import CLI
    from mininet.log import setLogLevel
    from mininet.net import Mininet
    from mininet.node import Host
except ImportError:
    sys.exit(
        "error: this Python has no Mininet; install Debian's mininet, and use /usr/bin/python3"
    )

# No packet is fragmented, so that a chance of loss is one for each packet.
MTU = 9000
SMALLEST_FRAME_BITS = 64 * 8
MOST_UNDER_WAY = 500_000
NO_NETEM = "this kernel has no netem, so tc cannot delay or lose packets"
NOT_FOR_NETEM = "burst, jitter and reorder are not given to netem"


class Link(TypedDict):
    ends: list[str]
    addresses: list[str]
    delay: float
    bandwidth: float | None
    queue: int
    loss: float
    uneven: bool


class CommandError(Exception):
    pass


def run_on(host: Host, *words: str) -> None:
    output, complaint, status = host.pexec(list(words))
    if status != 0:
        raise CommandError(f"{shlex.join(words)} failed on {host.name}: {complaint or output}")


def host_names(nodes: list[str]) -> dict[str, str]:
    """Mininet passes names through a shell, so a node keeps its own only if that is plain."""
    names, taken = {}, set(nodes)
    for number, node in enumerate(nodes):
        name = node
        if not re.fullmatch(r"[A-Za-z]\w{0,30}", node, re.ASCII):
            name = f"h{number}"
            while name in taken:
                name += "_"
        names[node] = name
    return names


def netem_options(link: Link) -> list[str]:
    options = ["delay", f"{round(link['delay'] * 1e6)}us", "loss", f"{link['loss'] * 100:f}%"]
    if link["bandwidth"] is None:
        return [*options, "limit", str(MOST_UNDER_WAY)]
    # netem's limit counts the packets on the wire too.
    on_wire = int(link["bandwidth"] * link["delay"] / SMALLEST_FRAME_BITS)
    limit = min(link["queue"] + 1 + on_wire, MOST_UNDER_WAY)
    return [*options, "rate", f"{round(link['bandwidth'])}bit", "limit", str(limit)]


def has_netem(host: Host) -> bool:
    try:
        run_on(host, "tc", "qdisc", "add", "dev", "lo", "root", "netem")
    except CommandError:
        return False
    run_on(host, "tc", "qdisc", "del", "dev", "lo", "root")
    return True


def build(
    net: Mininet, nodes: list[str], links: list[Link], prompt: bool
) -> tuple[dict[str, Host], str | None]:
    """Returns each node's host, and the reason if the kernel does not shape the links."""
    uneven = any(link["uneven"] for link in links)
    if uneven and prompt:
        raise CommandError(f"{NOT_FOR_NETEM}; leave them out, or leave out --prompt")
    hosts = {node: net.addHost(name, ip=None) for node, name in host_names(nodes).items()}
    for host in hosts.values():
        run_on(host, "ip", "link", "set", "lo", "up")
    unshaped = NOT_FOR_NETEM if uneven else None if has_netem(hosts[nodes[0]]) else NO_NETEM
    for number, link in enumerate(links):
        ends = [hosts[node] for node in link["ends"]]
        devices = [f"link{number}a", f"link{number}b"]
        net.addLink(*ends, intfName1=devices[0], intfName2=devices[1])
        for host, device, address in zip(ends, devices, link["addresses"], strict=True):
            host.setIP(address, prefixLen=30, intf=device)
            run_on(host, "ip", "link", "set", device, "mtu", str(MTU), "up")
            if not unshaped:
                run_on(
                    host, "tc", "qdisc", "add", "dev", device, "root", "netem", *netem_options(link)
                )
    return hosts, unshaped


def open_prompt(net: Mininet, hosts: dict[str, Host], sockets: dict[str, str], cairn: str) -> None:
    for node, host in hosts.items():
        transport = shlex.quote(f"unix://{sockets[node]}")
        folder = shlex.quote(os.path.dirname(cairn))
        host.cmd(f'export NDN_CLIENT_TRANSPORT={transport} PATH={folder}:"$PATH"')
        if host.name != node:
            print(f"{host.name} is {node!r}", file=sys.stderr)
    # From here on, Ctrl-C is for the command at the prompt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(130))
    setLogLevel("output")
    CLI(net)


def serve_run(connection: socket.socket, options: argparse.Namespace, said: set[str]) -> None:
    """Builds the network that cairn asks for, and keeps it for as long as the connection lasts."""

    def answer(**fields: Any) -> None:
        connection.sendall(json.dumps(fields).encode() + b"\n")

    net = Mininet(controller=None, build=False)
    with connection, connection.makefile("rb") as lines:
        try:
            if not (question := lines.readline()):
                return
            hosts, unshaped = build(net, **json.loads(question), prompt=options.prompt)
            if unshaped and unshaped not in said:
                said.add(unshaped)
                instead = (
                    "links are ideal" if options.prompt else "cairn shapes links in user space"
                )
                print(f"warning: {unshaped}; {instead}", file=sys.stderr)
            answer(processes={node: host.pid for node, host in hosts.items()}, shaped=not unshaped)
            if sockets := lines.readline():
                open_prompt(net, hosts, json.loads(sockets), options.cairn)
        except CommandError as error:
            answer(error=str(error).strip())
        except ConnectionError:
            pass  # cairn has stopped, and says why.
        finally:
            net.stop()


def conduct(options: argparse.Namespace, arguments: list[str], listener: socket.socket) -> int:
    command = [options.cairn, "emulate", *arguments, *(["--prompt"] if options.prompt else [])]
    environment = {**os.environ, "CAIRN_MININET_SOCKET": listener.getsockname()}
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True
    ) as cairn:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: cairn.terminate())
        said: set[str] = set()
        try:
            while cairn.poll() is None:
                if select.select([listener], [], [], 0.1)[0]:
                    serve_run(listener.accept()[0], options, said)
        finally:
            cairn.terminate()
    return cairn.returncode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--prompt", action="store_true", help="open the prompt, with no workload")
    parser.add_argument("--cairn", default="cairn", help="the binary [default: the one on PATH]")
    options, arguments = parser.parse_known_args()
    if not (found := shutil.which(options.cairn)):
        sys.exit(f"error: cannot find {options.cairn}; give its path with --cairn")
    if os.geteuid() != 0:
        sys.exit("error: Mininet needs root; use sudo, or `cairn emulate`, which does not")
    options.cairn = os.path.abspath(found)
    # Otherwise Mininet changes the whole machine's kernel settings, for good.
    Mininet.inited = True
    setLogLevel("error")
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(Path(folder, "mininet.sock")))
        listener.listen()
        return conduct(options, arguments, listener)


if __name__ == "__main__":
    sys.exit(main())
