"""An auction's course, told from its events alone: what its row must now say, and each move that was not allowed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from gridclear_schemas.api import Event
from gridclear_schemas.hosting import Document

SUBMISSION = "submission.received"

_MOVES: dict[str, tuple[tuple[str | None, ...], str | None]] = {
    # The states in which an event may come, and the state that it leads to.
    "auction.created": ((None,), "draft"),
    "auction.parameters-changed": (("draft",), None),
    "auction.changed": (("draft", "open"), None),
    "auction.opened": (("draft",), "open"),
    "auction.closed": (("open",), "closing"),
    "case.frozen": (("closing",), "closed"),
    "auction.reopened": (("closed",), "open"),
    "case.amended": (("closed", "cleared", "published"), None),
    "job.queued": (("closed", "cleared", "published"), None),
    "auction.cleared": (("closed",), "cleared"),
    "auction.published": (("cleared", "published"), "published"),
    "auction.cancelled": (("draft", "open", "closed", "cleared"), "cancelled"),
}
_REASONED = ("auction.changed", "auction.reopened", "auction.cancelled", "case.amended")
_UNSEALING = ("case.unsealed", "case.amended", "job.queued")
_TIMES = ("opens_at", "closes_at", "opened_at", "closed_at")


@dataclass
class Window:
    """From the opening or a reopening to the next close."""

    closed_at: datetime | None = None


@dataclass
class Course:
    state: str | None = None
    row: Document = field(default_factory=lambda: dict.fromkeys(("name", *_TIMES, "case_sha256")))
    events: defaultdict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    """By type, in order."""
    windows: dict[int, Window] = field(default_factory=dict)
    """By the id of a submission's event, the window that took it."""
    runs: dict[int, int] = field(default_factory=dict)
    """The revision that each job cleared."""
    _window: Window = field(default_factory=Window)

    @property
    def revision(self) -> int:
        return 1 + len(self.events["case.amended"])

    @property
    def is_unsealed(self) -> bool:
        return any(self.events[name] for name in _UNSEALING)

    def follow(self, event: Event) -> list[str]:
        """Take the next event, and return what is wrong with it."""
        allowed, then = _MOVES.get(event.type, ((self.state,), None))
        faults = [*self._faults(event), *([] if self.state in allowed else [f"comes while it is {self.state}"])]
        self._note(event)
        self.state = then or self.state
        self.events[event.type].append(event)
        return faults

    def _faults(self, event: Event) -> Iterator[str]:
        data, published = event.data, [each.data["job_id"] for each in self.events["auction.published"]]
        is_correction = event.type == "auction.published" and published
        if (event.type in _REASONED or is_correction) and not data.get("reason"):
            yield "gives no reason"
        match event.type:
            case "auction.closed":
                at, gate = datetime.fromisoformat(data["at"]), self.row["closes_at"]
                is_early = bool(gate and at < gate)
                if gate and at > gate:
                    yield "lies after the gate"
                # 0.1.0 did not say.
                if data.get("early", is_early) != is_early:
                    yield "does not say rightly whether it was early"
            case "auction.reopened" if self.is_unsealed:
                yield "comes after the bids were unsealed"
            case "case.amended" if data["revision"] != self.revision + 1:
                yield f"does not follow revision {self.revision}"
            case "job.queued" if data.get("revision", 1) != self.revision:
                yield f"is not for revision {self.revision}, the latest"
            case "auction.published":
                if self.runs.get(data["job_id"]) != self.revision:
                    yield f"is not of a run of revision {self.revision}, the latest"
                if [data["replaces"]] != (published[-1:] or [None]):
                    yield "does not name the run that it replaces"

    def _note(self, event: Event) -> None:
        data = event.data
        changed: Document = {}
        match event.type:
            case "auction.created" | "auction.changed":
                changed = {name: data[name] for name in ("name", "opens_at", "closes_at") if name in data}
            case "auction.opened":
                changed = {"opened_at": data["at"]}
            case "auction.closed":
                changed, self._window.closed_at = {"closed_at": data["at"]}, datetime.fromisoformat(data["at"])
            case "case.frozen":
                changed = {"case_sha256": data["sha256"]}
            case "auction.reopened":
                changed, self._window = (
                    {"closes_at": data["closes_at"], "closed_at": None, "case_sha256": None},
                    Window(),
                )
            case "case.amended" if self.state == "cleared":
                self.state = "closed"
            case "job.queued":
                self.runs[data["job_id"]] = data.get("revision", 1)
            # A bid that arrived in time may still be stored while the auction closes.
            case "submission.received" if self.state in ("open", "closing"):
                self.windows[event.id] = self._window
        self.row |= {key: datetime.fromisoformat(x) if x and key in _TIMES else x for key, x in changed.items()}
