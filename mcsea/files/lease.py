"""One writer at a time, on any file system, with no lock that can outlive its holder.

A writer announces itself in a file of its own, and then looks for others. Of two that start together, at least one
sees the other. A rival on this machine is looked up by its process; one elsewhere is watched for a heartbeat.
"""

import contextlib
import json
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

import psutil

from mcsea.errors import InputError
from mcsea.files.folder import WORK, WRITERS, Folder, one_line

BEAT = 2.0
"""Seconds between heartbeats."""
PATIENCE = 20.0
"""Seconds without a heartbeat after which a writer on another machine counts as dead."""


def _machine() -> str:
    """Name the set of processes that this one can see: containers may share a host name."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _read(folder: Folder, writer: str) -> dict[str, Any] | None:
    try:
        return json.loads(folder.read(f"{WRITERS}/{writer}/lease"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def _alive(folder: Folder, writer: str, note: dict[str, Any]) -> bool:
    if note["machine"] == _machine():
        try:
            process = psutil.Process(note["pid"])
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            if abs(process.create_time() - note["started"]) < 0.5:
                return True
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            pass
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        time.sleep(BEAT / 4)
        latest = _read(folder, writer)
        if latest != note:
            return latest is not None
    return False


def _rival(folder: Folder) -> dict[str, Any] | None:
    """Return the note of another live writer. If there is none, evict the dead."""
    others = [writer for writer in folder.sizes(WRITERS) if writer != folder.writer]
    for writer in others:
        note = _read(folder, writer)
        if note and _alive(folder, writer, note):
            return note
    for writer in others:
        folder.remove(f"{WRITERS}/{writer}")
    return None


def held(folder: Folder) -> bool:
    """Tell whether this machine can see the lease of the folder's writer."""
    return _read(folder, folder.writer) is not None


@contextlib.contextmanager
def lease(folder: Folder) -> Iterator[None]:
    """Be the only writer of `folder`, or raise `InputError`."""
    note = {"machine": _machine(), "pid": os.getpid(), "started": psutil.Process().create_time()}
    stop = threading.Event()

    def announce() -> None:
        folder.write(f"{WRITERS}/{folder.writer}/lease", json.dumps(note | {"beat": time.time()}).encode())

    def beat() -> None:
        while not stop.wait(BEAT):
            with contextlib.suppress(Exception):  # the run's own writes report a disk or network that stays down
                if held(folder):
                    announce()

    def withdraw() -> None:
        with contextlib.suppress(Exception):  # a lease left behind is a dead writer's, and the next run evicts it
            folder.remove(f"{WRITERS}/{folder.writer}")

    heart = threading.Thread(target=beat, name="mcsea-lease", daemon=True)
    try:
        heart.start()
        for attempts_left in (2, 1, 0):
            try:
                folder.admit(uuid.uuid4().hex)
                announce()
                rival = _rival(folder)
            except Exception as error:
                if isinstance(error, FileNotFoundError) and attempts_left:  # evicted before announcing
                    continue
                raise InputError(
                    f"{folder.name} cannot be written ({one_line(error)}): choose another output"
                ) from None
            if rival is None:
                break
            withdraw()
            if not attempts_left or rival["machine"] != note["machine"]:
                raise InputError(
                    f"{folder.name} is being written by process {rival['pid']} on {rival['machine'].split()[0]}: "
                    "wait for it, stop it, or choose another output"
                )
            time.sleep(random.SystemRandom().uniform(0.02, 0.2))
        yield
    finally:
        stop.set()
        heart.join()
        if folder.writer:
            withdraw()
        folder.prune(WRITERS)
        folder.prune(WORK)
