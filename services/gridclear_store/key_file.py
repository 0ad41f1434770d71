"""A private signing key, in a PEM file. It never enters the database."""

import hashlib
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from jwt.utils import base64url_encode
from pydantic_core import to_json

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.signatures import ALGORITHM, PublicKey


class SigningKey:
    def __init__(self, private: Ed25519PrivateKey | None = None) -> None:
        """By default a new one."""
        self._private = private or Ed25519PrivateKey.generate()
        x = base64url_encode(self._private.public_key().public_bytes_raw()).decode()
        thumbprint = hashlib.sha256(to_json({"crv": "Ed25519", "kty": "OKP", "x": x})).digest()
        self.public = PublicKey(kid=base64url_encode(thumbprint).decode(), x=x)

    def sign(self, payload: Mapping[str, object]) -> str:
        return jwt.PyJWS().encode(to_json(payload), self._private, ALGORITHM, {"kid": self.public.kid, "typ": None})

    @classmethod
    def read(cls, file: Path) -> "SigningKey":
        try:
            private = serialization.load_pem_private_key(file.read_bytes(), password=None)
        except OSError as error:
            raise InputError(Problem(f"the signing key cannot be read: {error.strerror}", file=str(file))) from None
        except (ValueError, TypeError, UnsupportedAlgorithm):
            private = None
        if not isinstance(private, Ed25519PrivateKey):
            raise InputError(Problem("is no Ed25519 private key in PEM, without a passphrase", file=str(file)))
        return cls(private)

    def write(self, file: Path, *, replace: bool) -> None:
        """Whole or not at all, and for its owner alone. Unless it may replace one, a file that is there stays."""
        pem = self._private.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        try:
            with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
                (fresh := Path(scratch, file.name)).touch(mode=0o600)
                with fresh.open("wb", buffering=0) as written:
                    written.write(pem)
                    os.fsync(written.fileno())
                if replace and os.geteuid() == 0:
                    # The API may run as another account.
                    os.chown(fresh, (old := file.stat()).st_uid, old.st_gid)
                (os.replace if replace else os.link)(fresh, file)
        except FileExistsError:
            pass
        except OSError as error:
            raise InputError(Problem(f"a signing key cannot be written: {error.strerror}", file=str(file))) from None
