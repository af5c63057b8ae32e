"""Store what a release gives. Run it once, with that release's `lib` first on the path.

Usage: python -m tests.release.freeze FOLDER

It stores the program of the latest release. Use the lowest pandas that the project allows, as
in `make test-lowest`, since an older pandas cannot load the pickles of a newer one. Add the
release's modules to `every_module.txt`.
"""

import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import lib

from . import calls, public_calls


def dump(entries, path):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def defines(module, name):
    return re.search(rf"^(def |class )?{name}\b", inspect.getsource(module), re.M)


def freeze(folder):
    dump(public_calls.numbers(), folder / "numbers.json")
    dump(
        {n: calls.signature(f) for n, f in calls.public_callables()}, folder / "signatures.json"
    )
    modules = [m for name, m in sorted(sys.modules.items()) if name.startswith("lib.")]
    homes = {m.__name__: [n for n in lib.__all__ if defines(m, n)] for m in modules}
    dump({module: names for module, names in homes.items() if names}, folder / "modules.json")
    for suffix in ("csv", "tsv", "xlsx"):
        record = folder / "record.json" if suffix == "csv" else None
        public_calls.write_assignment(folder / f"assignment.{suffix}", record)
    pickled = {
        "objects": public_calls.objects(),
        "record": lib.read_record(folder / "record.json"),
        "report": public_calls.reported(),
    }
    for name, thing in pickled.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))


if __name__ == "__main__":
    freeze(Path(sys.argv[1]))
