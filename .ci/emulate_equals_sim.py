"""Checks that real forwarders give the simulator's counts: emulate_equals_sim.py CAIRN CASE..."""

import json
import subprocess
import sys
from pathlib import Path

SCRIPT = "examples/strategies/lcd.lua"
STRATEGIES = ["none", "lce", "lcd", SCRIPT, "mcd", "betw", "edge", "coplacement"]
COUNTS = ["requests", "cache_hits", "origin_hits", "mean_hops", "cache_writes", "link_bytes"]


def counts(cairn: str, driver: str, case: Path) -> dict[str, list[object]]:
    origin = json.loads((case / "expected.json").read_text())["origin"]
    command = [cairn, driver, "--no-delay", "--json", "--origin", origin]
    command += ["--topology", str(case / "net.conf"), "--trace", str(case / "requests.csv")]
    command += [f"--strategy={strategy}" for strategy in STRATEGIES]
    runs = json.loads(subprocess.check_output(command))["runs"]
    return {
        run["strategy"]: [run[key] for key in COUNTS]
        + [(name, node["hits"]) for name, node in run["nodes"].items()]
        for run in runs
    }


def main(cairn: str, cases: list[Path]) -> int:
    verdicts = []
    for case in cases:
        simulated, emulated = (counts(cairn, driver, case) for driver in ("sim", "emulate"))
        for strategy in STRATEGIES:
            built_in = "lcd" if strategy == SCRIPT else strategy
            verdicts.append(simulated[built_in] == simulated[strategy] == emulated[strategy])
            print("ok  " if verdicts[-1] else "FAIL", case.name, strategy)
    print(f"{verdicts.count(True)} passed, {verdicts.count(False)} failed")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], [Path(case) for case in sys.argv[2:]]))
