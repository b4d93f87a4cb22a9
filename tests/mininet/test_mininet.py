"""The Mininet script. This needs root, Debian's mininet, and CAIRN set."""

import json
import os
import random
import subprocess
from pathlib import Path

CAIRN = os.environ["CAIRN"]
SCRIPT = [Path(__file__).parents[2] / "scripts" / "cairn_mininet.py", "--cairn", CAIRN]
NODES = ["root", "a", "b", "c", "d", "$(touch${IFS}x)", "h5", "Zürich"]


def write_network(folder):
    links = (f"{NODES[(node - 1) // 2]} {NODES[node]} 1" for node in range(1, len(NODES)))
    (folder / "net.txt").write_text("\n".join(links))
    return ["--topology", "net.txt", "--origin", "root", "--cache", "10"]


def run(command, folder, typed=""):
    done = subprocess.run(
        command, cwd=folder, input=typed, text=True, capture_output=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    assert not (folder / "x").exists()
    return done


def test_eight_hosts_give_the_hits_of_the_simulator(tmp_path):
    draw = random.Random(1)
    rows = (f"{n},{draw.choice(NODES[1:])},/a/{int(draw.paretovariate(0.4))}" for n in range(600))
    (tmp_path / "trace.csv").write_text("\n".join(["time,node,name", *rows]))
    flags = [*write_network(tmp_path), "--trace", "trace.csv", "--timeout", "30s", "--json"]
    flags += ["--strategy", "lce", "--strategy", "lcd"]

    def counts(command):
        runs = json.loads(run([*command, *flags], tmp_path).stdout)["runs"]
        hits = [{name: node["hits"] for name, node in own["nodes"].items()} for own in runs]
        return hits, [(own["origin_hits"], own["mean_hops"], own["link_bytes"]) for own in runs]

    simulated = counts([CAIRN, "sim"])
    assert all(simulated[0][0][node] > 0 for node in NODES[1:])
    assert counts(SCRIPT) == simulated


def test_a_file_crosses_the_network_at_the_prompt(tmp_path):
    (tmp_path / "film").write_bytes(random.Random(1).randbytes(100_000))
    typed = [
        "root cairn put /content/film film &",
        "root until cairn route | grep -q /content/film; do sleep 0.02; done",
        "c cairn get /content/film -o copy",
    ]
    run([*SCRIPT, "--prompt", *write_network(tmp_path)], tmp_path, "\n".join(typed) + "\n")
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "film").read_bytes()


def test_a_mistake_takes_one_line():
    done = subprocess.run(
        [*SCRIPT, "--topology", "missing.conf"], text=True, capture_output=True, check=False
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
