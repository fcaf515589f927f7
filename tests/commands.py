import os
import subprocess


def run(command, folder, environment=None):
    """What a command prints. It must succeed. `environment` adds to this process's own."""
    done = subprocess.run(command, cwd=folder, env=os.environ | (environment or {}), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
