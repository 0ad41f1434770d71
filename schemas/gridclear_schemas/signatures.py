"""Signatures that any JOSE library can check: a compact JWS with Ed25519 (RFC 7515 and 8037)."""

import json
from typing import Any, Literal

import jwt

from gridclear_schemas.base import Output
from gridclear_schemas.errors import InputError

ALGORITHM = "EdDSA"


class PublicKey(Output):
    kid: str
    """The key's thumbprint, by RFC 7638."""
    x: str
    kty: Literal["OKP"] = "OKP"
    crv: Literal["Ed25519"] = "Ed25519"
    alg: Literal["EdDSA"] = "EdDSA"
    use: Literal["sig"] = "sig"


class KeySet(Output):
    keys: list[PublicKey]
    """Every key that has signed here."""


class BadSignature(InputError):
    """The signature proves nothing."""


def verified(signature: str, keys: KeySet) -> dict[str, Any]:
    """What was signed, if one of these keys signed it."""
    try:
        kid = jwt.get_unverified_header(signature).get("kid")
        key = next((each for each in keys.keys if each.kid == kid), None)
        if key is None:
            raise BadSignature(f"the signature names the key {kid!r}, which is not one of this service's")
        payload = jwt.PyJWS().decode(signature, jwt.PyJWK(key.model_dump()), algorithms=[ALGORITHM])
    except (jwt.InvalidSignatureError, jwt.InvalidAlgorithmError):
        raise BadSignature("the signature was not made by its key, or what it signs has been changed") from None
    except (jwt.PyJWTError, UnicodeError):
        raise BadSignature("the signature is no compact JWS, or its key is damaged") from None
    signed: dict[str, Any] = json.loads(payload)
    return signed
