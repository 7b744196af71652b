import shutil
import subprocess

import pytest

from tests.deploy.tools import DEPLOY, PATH
from tests.helpers import PATIENCE


@pytest.mark.parametrize(
    ("linter", "flags", "patterns"),
    [("hadolint", [], ["Dockerfile"]), ("shellcheck", ["--external-sources"], ["*.sh", "*.sbatch"])],
)
def test_linter_finds_nothing(linter, flags, patterns):
    if not (program := shutil.which(linter, path=PATH)):
        pytest.skip(f"{linter} is not installed")
    files = [file for pattern in patterns for file in DEPLOY.rglob(pattern)]
    assert files
    done = subprocess.run([program, *flags, *files], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr
