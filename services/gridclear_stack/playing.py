"""Play a whole case as an auction over HTTP, with each participant sending its own rows."""

import time
from collections import defaultdict
from typing import Any

from gridclear import hosting
from gridclear_client import ApiError, Client, accept_invitation
from gridclear_schemas.api import Auction
from gridclear_schemas.hosting import Document


class Players:
    """An operator, and the participants that it has invited here."""

    def __init__(self, url: str, operator_token: str) -> None:
        self._url, self.operator = url, Client(url, operator_token)
        self.tokens: dict[str, str] = {}

    def participant(self, name: str) -> Client:
        return Client(self._url, self._token(name))

    def _token(self, name: str) -> str:
        if name not in self.tokens:
            self.tokens[name] = self._accept(self.operator.invite(name).invitation)
        return self.tokens[name]

    def _accept(self, invitation: str) -> str:
        """All the participants come from one address, whose requests with no token are limited."""
        while True:
            try:
                return accept_invitation(invitation, self._url).token
            except ApiError as error:
                if error.status != 429:
                    raise
                time.sleep(1)

    def set_up(self, name: str, case: Document, **window: Any) -> Auction:
        """Create a draft with the case's parameters and resources."""
        parameters, resources, _ = hosting.split_case(case)
        for row in resources:
            self._token(row["participant"])
        auction = self.operator.create_auction(name, parameters, **window)
        self.operator.set_resources(auction.id, resources)
        return auction

    def bid(self, auction: Auction, case: Document) -> int:
        """Send every participant's books, and return how many participants sent one."""
        owners = {row["resource"]: row["participant"] for row in case["resources"]}
        books: dict[str, dict[str, list[Document]]] = defaultdict(lambda: defaultdict(list))
        for table in auction.tables:
            for row in case.get(table, ()):
                books[owners[row["resource"]]][table].append(row)
        for owner, tables in books.items():
            with self.participant(owner) as client:
                for table, rows in tables.items():
                    client.submit(auction.id, rows, table=table)
        return len(books)
