"""A provider on loopback whose ID tokens are whatever a test wants them to be."""

import base64
import hashlib
import json
import threading
import time
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import OctKey, RSAKey

from tests.people import CLIENT_ID, CLIENT_SECRET, begin_sign_on


@cache
def _key(owner):
    return RSAKey.generate_key(2048, {"kid": "one"})


def _base64(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


def signed(claims):
    return jwt.encode({"alg": "RS256", "kid": "one"}, claims, _key("provider"))


def signed_by_another(claims):
    return jwt.encode({"alg": "RS256", "kid": "one"}, claims, _key("forger"))


def signed_with_the_public_key(claims):
    public = json.dumps(_key("provider").as_dict(private=False))
    return jwt.encode({"alg": "HS256", "kid": "one"}, claims, OctKey.import_key(public))


def unsigned(claims):
    parts = [{"alg": "none", "kid": "one"}, claims]
    return "".join(_base64(json.dumps(part).encode()) + "." for part in parts)


class FakeProvider:
    """Checks the client's secret and PKCE, and gives `claims` to `sign`.

    A claim that is None is left out. `answers` replaces the answer at a path.
    """

    def __init__(self, server):
        self.server = server
        self.issuer = f"http://127.0.0.1:{server.server_port}"
        self.claims = {}
        self.sign = signed
        self.asked = {}
        configuration = {
            "issuer": self.issuer,
            "authorization_endpoint": self.issuer + "/authorize",
            "token_endpoint": self.issuer + "/token",
            "userinfo_endpoint": self.issuer + "/userinfo",
            "jwks_uri": self.issuer + "/keys",
            "id_token_signing_alg_values_supported": ["RS256", "HS256", "none"],
        }
        self.configuration = configuration
        self.answers = {
            "/.well-known/openid-configuration": configuration,
            "/keys": {"keys": [_key("provider").as_dict(private=False)]},
        }

    def begin(self, browser, sign_in_page=None):
        """Begin a sign-in, and return the address that would finish it."""
        url = begin_sign_on(browser, sign_in_page or browser.get("/sign-in"))
        self.asked = dict(parse_qsl(urlsplit(url).query))
        query = urlencode({"code": "code", "state": self.asked["state"]})
        return f"{self.asked['redirect_uri']}?{query}"

    def sign_on(self, browser, **claims):
        """Sign in with a token that has these claims, and return the next page."""
        self.claims = claims
        return browser.get(self.begin(browser))

    def tokens(self, form, authorization):
        """Return the tokens for a request, or None if it is not the client's own."""
        secret = base64.b64encode(f"{CLIENT_ID}:{CLIENT_SECRET}".encode()).decode()
        challenge = _base64(hashlib.sha256(form["code_verifier"].encode()).digest())
        if authorization != f"Basic {secret}":
            return None
        if challenge != self.asked["code_challenge"]:
            return None
        usual = {
            "iss": self.issuer,
            "aud": CLIENT_ID,
            "sub": "ann",
            "email": "ann@example.org",
            "nonce": self.asked["nonce"],
            "iat": int(time.time()),
            "exp": int(time.time()) + 300,
        }
        merged = usual | self.claims
        claims = {name: value for name, value in merged.items() if value is not None}
        return {"id_token": self.sign(claims), "access_token": "access"}

    def stop(self):
        self.server.shutdown()
        self.server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(self.server.provider.answers.get(self.path))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"])).decode()
        form = dict(parse_qsl(body))
        self._answer(self.server.provider.tokens(form, self.headers["authorization"]))

    def _answer(self, document):
        if document is None:
            self.send_error(400)
            return
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def fake_provider():
    """Yield a running provider."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.provider = FakeProvider(server)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield server.provider
    finally:
        server.provider.stop()
