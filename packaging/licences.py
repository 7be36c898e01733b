"""Prints the licences of the crates that are linked into a package. Usage: licences.py PACKAGE TARGET"""

import json
import subprocess
import sys
from pathlib import Path

NAMES = ("license", "licence", "copying", "notice", "unlicense")


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def main(package: str, target: str) -> None:
    tree = cargo("tree", "--package", package, "--target", target, "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    users: dict[str, list[str]] = {}
    for crate in json.loads(cargo("metadata", "--format-version=1", "--filter-platform", target))["packages"]:
        if (name := f"{crate['name']} v{crate['version']}") in linked and crate["source"]:
            print(f"{name}: {crate['license']}")
            # A crate that bundles a C library has that one's licence further down.
            files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
            for file in files:
                if file.is_file() and file.name.lower().startswith(NAMES) and file.suffix != ".rs":
                    users.setdefault(file.read_text(errors="replace").strip(), []).append(name)
    for text, names in users.items():
        print(f"\n{'=' * 79}\nFrom {', '.join(dict.fromkeys(names))}:\n\n{text}")


if __name__ == "__main__":
    main(*sys.argv[1:])
