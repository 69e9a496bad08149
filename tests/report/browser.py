"""Headless Chromium, offline, driven over its DevTools pipe."""

import json
import select
import subprocess
from contextlib import contextmanager

PATIENCE = 120
FLAGS = (
    "--headless",
    "--no-sandbox",  # it cannot start as root otherwise, and it opens only the tests' own files
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
)
# Chromium reads commands on descriptor 3 and answers on 4.
LAUNCH = 'exec "$@" 3<&0 4>&1 >&2'


class Tab:
    def __init__(self, process):
        self.process, self.unread, self.events, self.count, self.session = process, b"", [], 0, {}
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        self.send("Page.enable")
        self.send("Network.enable")
        self.send("Log.enable")

    def open(self, path, *, width=1060, policy=True, media=""):
        """Load a file, with or without its security policy, and return what was requested."""
        self.send("Page.setBypassCSP", enabled=not policy)
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **metrics)
        self.send("Emulation.setEmulatedMedia", media=media)
        self.events.clear()
        self.send("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.events.append(self._receive())
        return [event["request"]["url"] for event in self.seen("Network.requestWillBeSent")]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def evaluate(self, expression):
        reply = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def each(self, selector, expression):
        """Evaluate an expression in ``e`` for each element."""
        return self.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => {expression})")

    def send(self, method, **parameters):
        self.count += 1
        message = {"id": self.count, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self._receive()).get("id") != self.count:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def _receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium hangs"
            chunk = self.process.stdout.read(1 << 16)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)


@contextmanager
def browsing(program, profile):
    with subprocess.Popen(
        ["sh", "-c", LAUNCH, "sh", program, *FLAGS, f"--user-data-dir={profile}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        bufsize=0,
    ) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
