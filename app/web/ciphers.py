"""Encrypts what the database may hold but must not be able to read."""

import base64
import hashlib

from cryptography.fernet import Fernet


def cipher_of(secret: str) -> Fernet:
    """Return a cipher that only a holder of this API key or cookie can make.

    The database stores another hash of the secret, from which this one does not follow.
    """
    key = hashlib.sha256(f"cipher {secret}".encode()).digest()
    return Fernet(base64.urlsafe_b64encode(key))
