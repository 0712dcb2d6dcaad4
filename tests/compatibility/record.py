"""Records a release for the compatibility tests: ``python -m tests.compatibility.record COMMIT``.

It writes three files into ``releases/COMMIT``, and the tests take up every such folder:

- ``backup.zip``, the release's backup of Oldland;
- ``answers.json.gz``, what the release answered about that home;
- ``interface.json``, the release's public interface.

Record a release once. If a test of it fails later, mend the program, not the record.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tests.compatibility import answers, interface, oldland
from tests.compatibility.release import installed

RECORDS = Path(__file__).with_name("releases")


def recorded_commits():
    return sorted(path.parent.name for path in RECORDS.glob("*/interface.json"))


def make_and_ask(program, folder):
    """Have a program make Oldland in ``folder``. Gives its command line for that home, and its answers."""
    cli = program.cli(folder / "home")
    token = oldland.make_home(cli, folder)
    bulletins = {
        f"{period}/{path.parent.name}": answers.bulletin_text(path)
        for period in oldland.RUNS
        for path in sorted(cli.home.glob(f"published/{period}/edition-*/bulletin.html"))
    }
    return cli, answers.ask(cli, program) | {"bulletins": bulletins, "token": token}


def record(commit):
    program = installed(commit)
    target = RECORDS / commit
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cli, answered = make_and_ask(program, folder)
        answers.save(target / "answers.json.gz", answered)
        _keep_only_the_smallest_edition(cli.home)
        cli("backup", target / "backup.zip")
        description = interface.describe(cli, program, folder)
    refused = {command: table for command, table in description["tables"].items() if "refused" in table}
    if refused:
        sys.exit(f"The release refused these. Give each the options that it needs, in interface.py: {refused}")
    (target / "interface.json").write_text(f"{_as_text(description)}\n", encoding="utf-8")


def _keep_only_the_smallest_edition(home):
    """Maps would make the backup several megabytes. The tests draw the missing editions again."""
    for folder in list(home.glob("published/*/edition-*")):
        if folder.parent.name != oldland.MCLAIN_MONTH:
            shutil.rmtree(folder)


def _as_text(value, indent=""):
    """JSON for reading: a list, or an object that is short, takes one line."""
    line = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict) or len(line) <= 90:
        return line
    inner = f"{indent}  "
    entries = [f"{inner}{json.dumps(key)}: {_as_text(item, inner)}" for key, item in value.items()]
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    os.environ["LOGNAME"] = "oldland"  # the author of each change, in place of whoever runs this
    record(sys.argv[1])
