"""Signatures, as a JOSE library that knows nothing of us reads them."""

import json
import os
import stat
import subprocess
from contextlib import closing

import pytest
from joserfc import jwk, jws

from gridclear import hosting
from gridclear_schemas.errors import InputError
from gridclear_schemas.signatures import BadSignature, KeySet, verified
from gridclear_store.database import Database
from gridclear_store.key_file import SigningKey
from gridclear_store.migrate import migrate
from gridclear_store.signing import Signer, key_set

# RFC 9864 prefers the name Ed25519, which fewer libraries know.
pytestmark = pytest.mark.filterwarnings("ignore:EdDSA is deprecated")
KEY, PAYLOAD = SigningKey(), {"hash": "ab" * 32, "participant": "Électricité"}
KEYS = KeySet(keys=[SigningKey().public, KEY.public])


def read_by_a_stranger(signature, keys):
    theirs = jwk.KeySet.import_key_set(json.loads(keys.model_dump_json()))
    return json.loads(jws.deserialize_compact(signature, theirs, algorithms=["EdDSA"]).payload)


def test_another_library_checks_the_signature_and_agrees_on_the_keys_name():
    signature = KEY.sign(PAYLOAD)
    assert read_by_a_stranger(signature, KEYS) == verified(signature, KEYS) == PAYLOAD
    assert jws.extract_compact(signature.encode()).headers() == {"alg": "EdDSA", "kid": KEY.public.kid}
    assert jwk.OKPKey.import_key(KEY.public.model_dump()).thumbprint() == KEY.public.kid


def forgeries():
    header, payload, seal = KEY.sign(PAYLOAD).split(".")
    _, other_payload, _ = KEY.sign({"hash": "cd" * 32}).split(".")
    as_a_secret = jwk.OctKey.import_key(KEY.public.x)
    return {
        "another payload": (f"{header}.{other_payload}.{seal}", "has been changed"),
        "no seal": (f"{header}.{payload}.", "not made by its key"),
        "another key's seal": (f"{header}.{payload}.{SigningKey().sign(PAYLOAD).split('.')[2]}", "not made by its key"),
        "an unknown key": (SigningKey().sign(PAYLOAD), "not one of this service's"),
        "another algorithm": (jws.serialize_compact({"alg": "HS256", "kid": KEY.public.kid}, "{}", as_a_secret), "not"),
        "cut short": (header, "no compact JWS"),
        "no text": ("é\ud800", "no compact JWS"),
    }


@pytest.mark.parametrize("name", forgeries())
def test_what_the_key_did_not_sign_is_refused(name):
    signature, words = forgeries()[name]
    with pytest.raises(BadSignature, match=words):
        verified(signature, KEYS)


@pytest.fixture
def url(house):
    return house.new_database()


@pytest.fixture
def database(url):
    with closing(Database(url, hosting)) as database:
        migrate(database)
        yield database


def served(database):
    with database.transaction() as tx:
        return key_set(tx)


def test_after_a_rotation_the_new_key_signs_and_the_old_one_still_proves(database, url, command, tmp_path):
    signer = Signer(file := tmp_path / "signing.key", database)
    before = signer.current().sign(PAYLOAD)
    env = os.environ | {"GRIDCLEAR_DATABASE_URL": url, "GRIDCLEAR_SIGNING_KEY_FILE": str(file)}
    kid = command("rotate-key", env=env).stdout.strip()
    assert kid in [each.kid for each in served(database).keys]
    assert signer.current().public.kid == kid
    for signature in (before, signer.current().sign(PAYLOAD)):
        assert read_by_a_stranger(signature, served(database)) == PAYLOAD
    assert (len(served(database).keys), stat.S_IMODE(file.stat().st_mode)) == (2, 0o600)


def test_a_key_that_is_lost_while_it_is_in_use_goes_on_signing(database, tmp_path, caplog):
    signer = Signer(file := tmp_path / "signing.key", database)
    key = signer.current()
    file.unlink()
    assert signer.current() is signer.current() is key
    assert caplog.text.count("The key before it still signs") == 1


def test_a_key_from_openssl_serves_and_one_of_another_sort_is_refused(database, tmp_path):
    for sort in ("ed25519", "ed448"):
        subprocess.run(["openssl", "genpkey", "-algorithm", sort, "-out", tmp_path / sort], check=True)
    assert verified(Signer(tmp_path / "ed25519", database).current().sign(PAYLOAD), served(database)) == PAYLOAD
    with pytest.raises(InputError, match="is no Ed25519 private key"):
        Signer(tmp_path / "ed448", database)
    with pytest.raises(InputError, match="cannot be written"):
        Signer(tmp_path / "no" / "folder", database)
    assert Signer(None, database).current() is None
