"""Look up and install conda packages with py-rattler. ``channel`` runs this file as a script, in a process of its own.

A process can be stopped when the network hangs, does not clash with a notebook's event loop, and takes py-rattler's
threads and memory with it when it ends. It reads a request as JSON, which keeps a mirror's password out of the list of
processes. It prints the packages as JSON, or fails with the reason as its last words.
"""

import asyncio
import json
import math
import os
import signal
import sys
from pathlib import Path

from rattler import Client, Gateway, RepoDataRecord, VirtualPackage, install, solve
from rattler.networking.middleware import RetryMiddleware

_RETRIES = 2
_GRACE_SECONDS = 5


async def fetch(channel: str, specs: list[str], downloads: str, prefix: str | None) -> list[RepoDataRecord]:
    """Find the newest packages that meet the specs on this machine, and install them if a prefix is given."""
    client = Client([RetryMiddleware(_RETRIES)])
    records = await solve(
        [channel],
        specs,
        gateway=Gateway(cache_dir=Path(downloads) / "index", client=client),
        virtual_packages=VirtualPackage.detect(),
        channel_relations="disabled",  # a channel may not bring in others
    )
    if prefix is not None:
        await install(
            records,
            prefix,
            cache_dir=Path(downloads) / "packages",
            client=client,
            execute_link_scripts=False,
            show_progress=False,
        )
    return records


def main() -> int:
    """Answer the request on standard input, and give the exit status."""
    request = json.load(sys.stdin)
    # If the command that asked is killed, this process must not keep the cache's lock for ever.
    signal.alarm(math.ceil(request.pop("seconds")) + _GRACE_SECONDS)
    try:
        records = asyncio.run(fetch(**request))
    except Exception as error:  # py-rattler's errors have no base class of their own
        print(str(error) or type(error).__name__, file=sys.stderr, flush=True)
        return 1
    print(json.dumps([_summarise(record) for record in records]), flush=True)
    return 0


def _summarise(record: RepoDataRecord) -> dict[str, str | int]:
    return {
        "name": record.name.normalized,
        "version": str(record.version),
        "build": str(record.build),
        "size": record.size or 0,
    }


if __name__ == "__main__":
    os._exit(main())  # py-rattler's threads can crash Python's ordinary shutdown
