"""What users do during the storm. They retry as the client does, and any other refusal fails the test."""

import itertools
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import gridclear
from gridclear import hosting
from gridclear.examples import EXAMPLES, isone, pjm
from gridclear_client import ApiError, Client, JobFailed

PATIENCE_SECONDS = 300
STRUCK = "A"


class Traffic:
    def __init__(self, house, done):
        self._house, self._done = house, done
        self._operator = self._client("operator")
        self.acknowledged = []
        self.last_books = {}
        self.fates = {}
        self.streams = [self._pjm, self._isone, self._studies, self._sweeps]
        self._years = {}
        for row in pjm.election()["resources"] + isone.fca()["resources"]:
            house.token_of(row["participant"])

    def _client(self, who):
        return Client(self._house.url, self._house.token_of(who), retry_seconds=PATIENCE_SECONDS)

    def _pjm(self):
        for fate in itertools.cycle(["reopened", "amended", "cancelled", None]):
            self._auction(pjm.election(), fate)
            if self._done.is_set() and {"reopened", "amended", "cancelled"} <= set(self.fates.values()):
                return

    def _isone(self):
        """One year after another, each of which starts from the ledger."""
        while not self._done.is_set():
            period = f"{(year := 2001 + len(self._years))}/{year + 1}"
            self._years[period] = self._auction(isone.fca() | {"commitment_period": period})

    def _studies(self):
        """Steps that last long enough for a fault to meet them."""
        case = pjm.full_size()
        expected = gridclear.run(case).to_dict()
        while not self._done.is_set():
            assert self._operator.job_result(self._succeed(lambda: self._operator.study(case)).id) == expected

    def _sweeps(self):
        """A point that loses its worker three times is given up, and says so. Every other must be right."""
        case = EXAMPLES["should-i-elect"]()
        expected = gridclear.run(case).to_dict()
        while not self._done.is_set():
            result = self._operator.job_result(self._succeed(lambda: self._operator.study(case)).id)
            for point, right in zip(result["points"], expected["points"], strict=True):
                assert point == right or "after 3 attempts" in str(point)
            self._done.wait(2)

    def _succeed(self, start):
        """A job that has lost its worker three times fails, and the operator starts it again. No other may fail."""
        for _ in range(20):
            try:
                return self._operator.wait(start(), timeout=PATIENCE_SECONDS)
            except JobFailed as failure:
                if "after 3 attempts" not in str(failure):
                    raise
        raise AssertionError("the job never succeeded")

    def _auction(self, case, fate=None):
        operator = self._operator
        parameters, resources, _ = hosting.split_case(case)
        auction = operator.create_auction("storm", parameters).id
        operator.set_resources(auction, resources)
        operator.open(auction)
        owners, books = {row["resource"]: row["participant"] for row in resources}, defaultdict(list)
        for row in case["offers"]:
            books[owners[row["resource"]]].append(row)
        self.last_books[auction], self.fates[auction] = {}, fate
        self._bid_until(auction, books, operator.close)
        if fate in ("reopened", "cancelled"):
            operator.reopen(auction, "Closed by mistake")
            self._bid_until(auction, books, operator.close if fate == "reopened" else self._cancel)
        if fate == "cancelled":
            return auction
        if fate == "amended":
            # While the first revision is still being cleared.
            operator.clear(auction)
            operator.amend(auction, "In default", strike=[("offers", STRUCK)])
        operator.publish(auction, run=self._succeed(lambda: operator.clear(auction)).id)
        return auction

    def _cancel(self, auction):
        self._operator.cancel_auction(auction, "Held in error")

    def _bid_until(self, auction, books, end):
        """The operator ends the window while everyone is still revising."""
        has_bid = threading.Semaphore(0)
        with ThreadPoolExecutor(len(books)) as pool:
            bidders = [pool.submit(self._revise, auction, name, rows, has_bid) for name, rows in books.items()]
            try:
                assert all(has_bid.acquire(timeout=PATIENCE_SECONDS) for _ in books)
                time.sleep(1)
            finally:
                end(auction)
            for bidder in bidders:
                bidder.result()

    def _revise(self, auction, name, rows, has_bid):
        with self._client(name) as bidder:
            for revision in itertools.count():
                book = [row | {"price": round(row["price"] + revision % 50 / 100, 2)} for row in rows]
                try:
                    receipt = bidder.submit(auction, book)
                except ApiError as error:
                    if error.status == 409:
                        return
                    raise
                finally:
                    if revision == 0:
                        has_bid.release()
                self.acknowledged.append((auction, "offers", name, receipt.version, receipt.hash, book))
                self.last_books[auction][name] = book
                time.sleep(0.2)

    def check_ledger(self):
        """Each year stands in the ledger once, and each auction started from just the years before it."""
        entries = self._house.sql("SELECT period, auction_id FROM ledger_entries ORDER BY period")
        assert entries == list(self._years.items())
        carried = 0
        for number, auction in enumerate(self._years.values()):
            history, result = self._operator.case(auction).get("history", []), self._operator.results(auction)
            assert [each["year"] for each in history] == list(self._years)[:number]
            assert result["carried_in_mw"] == carried
            carried = result["carried_out_mw"]
        assert carried > 0
