"""Telling a webhook or a command of bulletins, holds and failures. Notices are stored first, so none is lost."""

import json
import logging
import os
import subprocess
import urllib.request
from base64 import b64encode
from http.client import HTTPException
from typing import Any
from urllib.parse import unquote, urlsplit

from isopleth.archive import queue
from isopleth.derived.snapshot import Snapshot
from isopleth.events import log
from isopleth.fingerprints import fingerprint
from isopleth.home.home import Home
from isopleth.periods import Period
from isopleth.production.run import HeldError, Outcome

_TIMEOUT_SECONDS = 20
_SECRET_VARIABLES = ("ISOPLETH_DATABASE_URL", "PGPASSWORD")


def announce_bulletin(home: Home, outcome: Outcome) -> None:
    """Store a notice that an edition has been published, or that a draft is waiting, for ``deliver`` to send."""
    facts = {"edition": outcome.number, "bulletin": str(outcome.bulletin and outcome.bulletin.absolute())}
    if outcome.draft:
        _add(home, f"draft {outcome.period} {outcome.draft}", "draft", outcome.period, facts | {"draft": outcome.draft})
        return
    if outcome.approved_by:
        facts["approved_by"] = outcome.approved_by
    _add(home, f"published {outcome.period} {outcome.number}", "published", outcome.period, facts)


def announce_failure(home: Home, period: Period, error: str, occasion: object) -> None:
    """Store a notice that a period has failed, for ``deliver`` to send.

    The same failure on the same occasion is told once, however often it recurs.
    """
    _add(home, f"failed {period} {occasion} {error[:200]}", "failed", period, {"error": error})


def announce_hold(snapshot: Snapshot, period: Period, hold: HeldError, edition: int) -> None:
    """Store a notice that a period is held, for ``deliver`` to send. ``edition`` is its latest, or 0.

    More reports with the same fault bring no second notice, unless the month was let through or published meanwhile.
    """
    faults = [(doubt.values["element"], doubt.values["period"], doubt.code) for doubt in hold.doubts]
    rulings = [each.change for each in snapshot.clearances if each.month in period.months]
    key = f"held {period} {edition} {fingerprint({'faults': faults, 'rulings': rulings})}"
    facts = {"reason": str(hold), "doubts": [doubt.as_json() for doubt in hold.doubts]}
    _add(snapshot.home, key, "held", period, facts)


def deliver(home: Home) -> None:
    """Try to send each notice that is due. One that cannot be sent never fails a run."""
    last = 0
    while True:
        with home.engine.begin() as connection:
            notice = queue.take_notice(connection, last)
            if not notice:
                return
            last, channel, message = notice
            try:
                _CHANNELS[channel](home, json.dumps(message).encode())
                queue.mark_sent(connection, last)
                log("notice_sent", channel=channel, period=message["period"])
            except (OSError, ValueError, HTTPException, subprocess.SubprocessError) as error:
                # Not the error's own text, which may repeat an address or argument that holds a secret.
                cause = getattr(error, "code", None) or getattr(error, "returncode", None) or type(error).__name__
                home.progress.warn(f"The {channel} could not be told about {message['period']} ({cause}).")
                log("notice_failed", logging.WARNING, channel=channel, period=message["period"], cause=cause)


def _add(home: Home, key: str, event: str, period: Period, facts: dict[str, Any]) -> None:
    message = {"event": event, "region": home.region.name, "period": str(period), **facts}
    with home.engine.begin() as connection:
        for channel in _CHANNELS:
            if getattr(home.settings.worker, channel):
                queue.add_notice(connection, key, channel, message)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: Any) -> None:
        return None  # following one would turn the POST into a GET, and drop the notice unseen


def _post(home: Home, body: bytes) -> None:
    if not home.settings.worker.webhook:
        return
    address = urlsplit(home.settings.worker.webhook)
    headers = {"Content-Type": "application/json"}
    login, _, host = address.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {b64encode(unquote(login).encode()).decode()}"
    request = urllib.request.Request(address._replace(netloc=host).geturl(), body, headers)
    urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_SECONDS).close()


def _call(home: Home, body: bytes) -> None:
    if not home.settings.worker.command:
        return
    subprocess.run(
        home.settings.worker.command,
        input=body,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=home.path,
        env={name: value for name, value in os.environ.items() if name not in _SECRET_VARIABLES},
        timeout=_TIMEOUT_SECONDS,
        check=True,
    )


_CHANNELS = {"webhook": _post, "command": _call}
