import json
import re

import nbformat
import pytest
from _tools.problems import assign


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Return a set's notebook, as `make problems` writes it, with an identifier filled in."""
    target = tmp_path_factory.mktemp("problems")

    def notebook(name, kind, identifier):
        path = target / kind / name / f"{name}.ipynb"
        if not path.exists():
            assign(name, target)
        found = nbformat.read(path, 4)
        line = f"STUDENT = {json.dumps(identifier)}"
        for cell in found.cells:
            cell.source = re.sub(r"(?m)^STUDENT = .*", lambda _: line, cell.source)
        return found

    notebook.folder = target
    return notebook
