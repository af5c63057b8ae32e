"""Run a notebook in a kernel of its own, or git in a new repository."""

import subprocess

import nbclient


def run(notebook, folder, **kernel_options):
    """Return everything that the notebook printed or showed as text."""
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": str(folder)}})
    outputs = [
        o for cell in client.execute(**kernel_options).cells for o in cell.get("outputs", [])
    ]
    assert not [o.text for o in outputs if o.get("name") == "stderr"]
    return " ".join(" ".join(o.get("text") or o.data["text/plain"] for o in outputs).split())


def commit_all(folder):
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for command in ("init -q -b main", "add .", "commit -qm Start"):
        subprocess.run(git + command.split(), cwd=folder, check=True)
