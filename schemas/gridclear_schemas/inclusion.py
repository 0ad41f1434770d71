"""The proof that a book was in the case that cleared. It takes two signatures and the public keys, and no service."""

import hashlib

from gridclear_schemas.base import Output
from gridclear_schemas.signatures import BadSignature, KeySet, verified


class Inclusion(Output):
    auction_id: int
    table: str
    version: int
    run: int
    revision: int
    is_whole: bool
    """False if an amendment struck some of its rows."""


def prove_inclusion(receipt_signature: str, publication_signature: str, keys: KeySet) -> Inclusion:
    """Raises `BadSignature` unless the publication names the receipt's book."""
    receipt, publication = verified(receipt_signature, keys), verified(publication_signature, keys)
    if (receipt.get("type"), publication.get("type")) != ("receipt", "publication"):
        raise BadSignature("the proof takes the signature of a receipt, and then that of a publication")
    if receipt["auction_id"] != publication["auction_id"]:
        raise BadSignature(f"the receipt is of auction {receipt['auction_id']}, and the publication of another")
    seal = hashlib.sha256((receipt["salt"] + receipt["hash"]).encode()).hexdigest()
    if seal not in (*publication["books"], *publication["struck_books"]):
        raise BadSignature(
            f"version {receipt['version']} of these {receipt['table']} was not in the case of run {publication['run']}."
            " Only a participant's last book is"
        )
    return Inclusion.model_validate(publication | receipt | {"is_whole": seal in publication["books"]})
