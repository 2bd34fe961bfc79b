"""Runs a site: polls its nodes, plans from their readings, applies the plan and verifies it."""

from firedamp.supervisor.service import Service, open_supervisor
from firedamp.supervisor.supervisor import Supervisor
from firedamp.supervisor.views import NodeView, Outcome, Proposal, Snapshot

__all__ = [
    "NodeView",
    "Outcome",
    "Proposal",
    "Service",
    "Snapshot",
    "Supervisor",
    "open_supervisor",
]
