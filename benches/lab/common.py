"""The program, its work folder, and tables in Markdown."""

import argparse
import functools
import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


@functools.cache
def program() -> str:
    """The release build, or the program that GIGALEIDEN names."""
    if given := os.environ.get("GIGALEIDEN"):
        return given
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return str(ROOT / "target/release/gigaleiden")


def gigaleiden(*arguments: object) -> str:
    command = [program(), "--quiet", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def cluster(graph: Path, labels: Path, *options: object) -> dict[str, Any]:
    """Clusters into `labels` and returns the summary."""
    summary: dict[str, Any] = json.loads(gigaleiden("cluster", graph, "-o", labels, "--summary", "-", *options))
    return summary


def peak_bytes(process: int) -> int:
    """The peak resident size of a process, or 0 once it has ended."""
    found = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[0]) << 10 if found else 0


def timed(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="a folder with the real graphs")
    parser.add_argument("--work", type=work_folder, default=str(ROOT / "target/bench"), help="where graphs are kept")
    parser.add_argument("--threads", type=int, default=2)
    return parser


def work_folder(path: str) -> Path:
    Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)


def names(text: str) -> list[str]:
    return text.split(",")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
