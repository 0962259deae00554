"""Runs the examples in Markdown pages, in the current folder: python examples.py PAGE...

It needs only the standard library, so it also runs beside a bare installation.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def check(page):
    """The numbers of examples that failed and that ran."""
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    failed, ran = doctest.DocTestRunner().run(session)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for block in blocks(page, "console"):
        for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            done = subprocess.run(
                command,
                shell=True,
                env={**os.environ, "PATH": path},
                capture_output=True,
                encoding="utf-8",
            )
            ran += 1
            if (done.returncode, done.stdout) != (0, expected):
                failed += 1
                print(f"$ {command}\n{done.stdout}{done.stderr}")
    return failed, ran


if __name__ == "__main__":
    outcomes = [check(Path(name)) for name in sys.argv[1:]]
    sys.exit(any(failed or not ran for failed, ran in outcomes))
