"""Who may act: invitations, tokens and approvals, through the API."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridclear_cli.mending import Reason
from gridclear_cli.remote import AuctionId, Time, connected, failures_told, show_answer

if TYPE_CHECKING:
    from collections.abc import Sequence

    from pydantic import BaseModel

commands = typer.Typer()
tokens = typer.Typer(no_args_is_help=True, help="Your company's tokens, through the API.")
commands.add_typer(tokens, name="tokens")
approvals = typer.Typer(no_args_is_help=True, help="What waits for a second member of staff.")
commands.add_typer(approvals, name="approvals")
auction = typer.Typer()

User = Annotated[str | None, typer.Option(help="The person who will use the token.")]
ApprovalId = Annotated[int, typer.Argument(metavar="APPROVAL", help="The approval's id.")]


def _print_rows(name: str, found: "Sequence[BaseModel]", *shown: str) -> None:
    from gridclear_cli.terminal import print_tables
    from gridclear_schemas.base import table_of_rows

    rows = [each.model_dump(mode="json") for each in found]
    print_tables([table_of_rows(name, [{key: row[key] for key in shown} for row in rows], shown)], None)


@commands.command()
def invite(
    name: Annotated[str, typer.Argument(help="The participant's name.")],
    recover: Annotated[str | None, typer.Option(metavar="REASON", help="Let a registered one back in.")] = None,
) -> None:
    """Register a participant, and print an invitation for it. You never see its token."""
    with connected() as client:
        made = client.invite(name) if recover is None else client.recover(name, recover)
    print(made.invitation)
    print(f"It works once, until {made.expires_at.isoformat(timespec='minutes')}.", file=sys.stderr)


@commands.command()
def accept(invitation: Annotated[str, typer.Argument(help="From the operator.")], user: User = None) -> None:
    """Exchange an invitation for your token, and print that. It needs GRIDCLEAR_URL alone."""
    from gridclear_client import accept_invitation

    with failures_told():
        print(accept_invitation(invitation, user=user).token)


@tokens.command()
def issue(
    user: User = None,
    expires_at: Time = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="It can read and check, but change nothing.")] = False,
) -> None:
    """Print another token of your company or role."""
    with connected() as client:
        print(client.issue_token(user=user, expires_at=expires_at, read_only=read_only).token)


@tokens.command("list")
def list_tokens() -> None:
    """List your company's tokens. The operator gets everyone's."""
    with connected() as client:
        _print_rows("tokens", client.tokens(), "id", "role", "name", "user", "read_only", "expires_at", "revoked_at")


@tokens.command()
def revoke(token_id: Annotated[int, typer.Argument(metavar="ID", help="From the list.")]) -> None:
    """Revoke a token, and end its sessions."""
    with connected() as client:
        client.revoke_token(token_id)


@approvals.command("list")
def list_approvals() -> None:
    """Print what is pending."""
    from pydantic_core import to_json

    with connected() as client:
        print(to_json(client.approvals("pending"), indent=2, exclude_none=True).decode())


@approvals.command()
def approve(approval_id: ApprovalId) -> None:
    """Carry out what another member of staff asked for."""
    with connected() as client:
        done = client.approve(approval_id)
    show_answer(done.outcome or done, *(("parameters", "posted") if done.action == "publication" else ()))


@approvals.command()
def reject(approval_id: ApprovalId, reason: Reason) -> None:
    """Refuse it, or withdraw your own."""
    with connected() as client:
        show_answer(client.reject(approval_id, reason))


@auction.command()
def readings(auction_id: AuctionId) -> None:
    """List who on the staff has read the bids or an unpublished result, and when."""
    with connected() as client:
        _print_rows("readings", client.readings(auction_id), "at", "type", "actor", "user")


@commands.command()
def prove(receipt: Annotated[Path, typer.Argument(help="As `gridclear submit` printed it.")]) -> None:
    """Check by the signatures that a receipt's book was in the case that was published."""
    from gridclear_schemas.api import Receipt
    from gridclear_schemas.files.text import read_json_file
    from gridclear_schemas.validation import validate

    with connected() as client:
        found = client.prove(validate(Receipt, read_json_file(receipt)))
    struck = "" if found.is_whole else " An amendment struck some of its rows."
    print(f"Version {found.version} of your {found.table} was in the case of run {found.run}.{struck}")
