"""What a browser gets when it follows a link into the API."""

import pytest
from fastapi.testclient import TestClient

from tests.pages import token
from tests.world import P, quiet_days

HTML = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
REPORT = f"{P}/verdicts/latest/report"


@pytest.mark.parametrize("link", [REPORT, "/v1/verdicts.csv?period=latest"])
def test_a_signed_out_browser_gets_the_sign_in_and_then_the_download(lite, link):
    lite.settle(quiet_days(40))
    browser = TestClient(lite.app, headers=HTML)
    sign_in = browser.get(link)
    assert sign_in.status_code == 401
    assert f'name="then" value="{link}"' in sign_in.text
    form = {"token": token(sign_in), "key": lite.keys["viewer"], "then": link}
    download = browser.post("/sign-in", data=form)
    assert download.status_code == 200
    assert "equities" in download.text


@pytest.mark.parametrize("headers", [{}, HTML | {"Authorization": "Bearer wrong"}])
def test_a_program_still_gets_a_problem_document(lite, headers):
    answer = lite.nobody.get(REPORT, headers=headers)
    assert answer.headers["content-type"] == "application/problem+json"
