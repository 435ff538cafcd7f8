"""A past quarter in the lists, a bank's review of it, and its desks among peers."""

import csv
import io
import re
from datetime import date
from html import unescape

import pytest

from tests.desks import row
from tests.pages import signed_in
from tests.wires import Wire
from tests.world import P, quiet_days

ACME = "/v1/banks/acme"
QUARTER = "2024Q2"
END_OF_QUARTER = date(2024, 6, 28)
SLY = "=1+1<script>"


def add_desk(world, bank, name, days, **settings):
    path = f"/v1/banks/{bank}/portfolios/{name}"
    world.supervisor.put(path, json=settings).raise_for_status()
    world.admin.post(
        f"/v1/banks/{bank}/submissions",
        params={"portfolio": name},
        json={"observations": days},
    ).raise_for_status()


def history(exceptions, **more):
    """Return days to the end of 2024. Those from 268 to 332 are in the quarter."""
    return quiet_days(465, exceptions=exceptions, **more)


@pytest.fixture
def banks(lite):
    """Two banks, whose second quarter of 2024 was not like their latest window."""
    book = history([100, 120, 140, 160, 180, 270, 290], capital_var=20, stressed_var=60)
    add_desk(lite, "acme", "book", book, level="bank", rulebook="crr366")
    add_desk(lite, "acme", "equities", history([]), business_line="Equities")
    add_desk(lite, "acme", "rates", history(range(90, 207, 9)), business_line=SLY)
    add_desk(lite, "acme", "silent", quiet_days(99, date(2024, 3, 29)))
    add_desk(lite, "acme", "young", quiet_days(40))
    gone = quiet_days(300, END_OF_QUARTER)
    add_desk(lite, "acme", "gone", gone, closed="2024-06-28", business_line="Equities")
    secret = history(range(100, 300, 10))
    add_desk(lite, "rival", "secret-desk", secret, business_line="EQUITIES")
    lite.work()
    return lite


def table(client, address, **params):
    answer = client.get(address, params=params or None).raise_for_status()
    return list(csv.DictReader(io.StringIO(answer.text)))


def cells(html, section):
    """Return the text of each cell in a section of a review, row by row."""
    (part,) = re.findall(rf'<section id="{section}".*?</section>', html, re.DOTALL)
    rows = []
    for markup in re.findall(r"<tr>.*?</tr>", part, re.DOTALL)[1:]:
        found = re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", markup, re.DOTALL)
        rows.append([text_of(cell) for cell in found])
    return rows


def text_of(markup):
    markup = re.sub(r'<span role="img" aria-label="(\w+)">.*?</span>', r"\1", markup)
    markup = re.sub(r"<(script|style).*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def review(client, period=QUARTER):
    return client.get(f"{ACME}/report?period={period}").raise_for_status().text


def test_a_quarters_page_review_lists_and_csv_agree(banks):
    asked = {"bank": "acme", "period": QUARTER}
    expected = {
        "book": ("amber", 7),
        "equities": ("green", 0),
        "gone": ("green", 0),
        "rates": ("red", 13),
    }
    rows = table(banks.viewer, "/v1/verdicts.csv", **asked)
    assert expected == {
        each["portfolio"]: (each["light"], int(each["regulatory_exceptions"]))
        for each in rows
    }

    listed = banks.viewer.get("/v1/portfolios", params=asked).json()["items"]
    overview = banks.viewer.get(f"{ACME}/overview", params={"period": QUARTER}).json()
    in_overview = overview["bank_level"] + [
        line for group in overview["business_lines"] for line in group["worst"]
    ]
    for lines in (listed, in_overview):
        verdicts = {line["portfolio"]: line["latest"] for line in lines}
        assert verdicts.pop("silent") is None
        assert expected == {
            name: (verdict["light"], verdict["regulatory"]["exceptions"])
            for name, verdict in verdicts.items()
        }

    browser = signed_in(banks, "viewer")
    page = browser.get(f"/banks/acme/review?period={QUARTER}").text
    assert cells(page, "grid") == cells(review(banks.viewer), "grid")
    grid = {each[0].removesuffix(" (bank)"): each for each in cells(page, "grid")}
    for each in rows:
        *_, light, multiplier, _, _ = grid[each["portfolio"]]
        assert light.startswith(f"{each['light']} {each['regulatory_exceptions']}")
        assert float(multiplier) == float(each["regulatory_multiplier"])

    bank_page = text_of(browser.get(f"/banks/acme?period={QUARTER}").text)
    assert overview["bank_level"][0]["latest"]["headline"] in bank_page
    assert "ineligible" in bank_page
    assert "ineligible" not in text_of(browser.get("/banks/acme").text)


def test_the_conclusion_gives_the_multiplier_its_cost_and_the_desks(banks):
    conclusion, _ = text_of(review(banks.viewer)).split("Lights by quarter", 1)
    assert "rises from 3.40 to 3.65, on 7 exceptions" in conclusion
    assert "The add-on costs USD 52, of a requirement of USD 292" in conclusion
    assert "In 2024Q1 the add-on cost USD 32" in conclusion
    assert "Desks that need attention: 2 of 4" in conclusion
    assert conclusion.index("sent no day of the quarter") < conclusion.index("rates")


def test_the_quarters_own_figures_are_counted_from_its_days(banks):
    days = [day for day in history([270, 290]) if "2024-04" <= day["date"] < "2024-07"]
    profits = sum(day["pnl"] > 0 for day in days)
    losses = sum(day["pnl"] < 0 for day in days)
    book, *_ = cells(review(banks.viewer), "figures")
    assert book[2:] == [str(profits), str(losses), "2", "1.50, 1.50, 0.50"]


def test_a_bank_learns_nothing_about_the_others(banks):
    own = text_of(review(banks.bank))
    assert "all banks" not in own.lower()
    assert "Of all" not in own
    assert "Of all banks' desks, 2 of 4 are red" in text_of(review(banks.viewer))
    assert banks.bank.get(f"{P}/peers").status_code == 403
    page = signed_in(banks, "acme").get("/banks/acme/portfolios/equities").text
    assert "Among its peers" not in page


def test_a_desk_is_set_among_all_desks_and_among_its_business_line(banks):
    peers = banks.viewer.get(f"{P}/peers", params={"period": QUARTER}).json()
    assert peers["all"]["lights"] == {"red": 2, "green": 2}
    assert peers["all"]["more_exceptions"] == 2
    assert peers["all"]["without_verdict"] == 1
    assert peers["business_line"]["portfolios"] == 3
    assert peers["business_line"]["banks"] == 2
    address = f"/banks/acme/portfolios/equities?period={QUARTER}"
    assert "2 of 4 are red" in signed_in(banks, "viewer").get(address).text


def test_the_csv_links_keep_the_filters_and_text_stays_text(banks):
    browser = signed_in(banks, "viewer")
    for query in ("business_line=Equities", "only=late", "only=closed", "level=bank"):
        page = browser.get(f"/portfolios?{query}").text
        link = unescape(re.search(r'href="(/v1/verdicts.csv[^"]*)"', page)[1])
        listed = banks.viewer.get(f"/v1/portfolios?{query}").json()["items"]
        names = [each["portfolio"] for each in table(banks.viewer, link)]
        assert names
        assert names == [line["portfolio"] for line in listed]
    (rates,) = table(banks.viewer, "/v1/verdicts.csv", period=QUARTER, q="rates")
    assert rates["business_line"] == f"'{SLY}"
    assert SLY not in review(banks.viewer)


def test_the_csv_and_the_review_say_which_verdicts_they_lack(world):
    world.submit(quiet_days(40)).raise_for_status()
    (pending,) = table(world.viewer, "/v1/verdicts.csv", period="2024Q4")
    assert pending["status"] == "queued"
    assert pending["light"] == ""
    assert table(world.rival, "/v1/verdicts.csv") == []
    filtered = world.viewer.get("/v1/verdicts.csv?period=2024Q4&light=red")
    assert filtered.headers["Tailwatch-Pending"] == "1"
    assert "This review is not final" in review(world.viewer, "2024Q4")
    world.work()
    (done,) = table(world.viewer, "/v1/verdicts.csv", period="2024Q4")
    assert done["status"] == "done"
    assert "not final" not in review(world.viewer, "2024Q4")


def test_the_review_lists_corrections_rulings_and_lateness(world, set_clock):
    days = quiet_days(60, exceptions=[10, 20])
    set_clock("2024-12-23")
    world.settle(days[:53])
    set_clock("2024-12-31")
    world.settle(days[53:])
    world.settle([row(days[10]["date"])], reason="Booked twice")
    disregard = f"{P}/exceptions/{days[20]['date']}/disregard"
    world.supervisor.post(disregard, json={"reason": "No fault"}).raise_for_status()
    world.work()
    html = review(world.viewer, "2024Q4")
    assert cells(html, "corrections") == [
        ["equities", "2024-12-31", days[10]["date"], "1", "Booked twice"]
    ]
    # The days from the 23rd to the 27th came after the next business day.
    assert cells(html, "lateness") == [["equities", "5", "0", "0", "0", "0"]]
    assert f"The exception of {days[20]['date']} is disregarded: No fault" in html
    assert cells(html, "exceptions")[0][-1].startswith("Ruled out.")


@pytest.mark.parametrize(
    ("period", "status", "cause"),
    [
        ("2024", 422, "A review is of a quarter"),
        ("soon", 422, "is not a period"),
        ("2019Q1", 404, "has no days in 2019Q1"),
    ],
)
def test_a_review_of_no_quarter_is_refused_with_its_cause(lite, period, status, cause):
    lite.submit(quiet_days(5))
    answer = lite.viewer.get(f"{ACME}/report", params={"period": period})
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


def test_the_client_reads_a_review_a_past_overview_and_peers(banks):
    client = Wire(banks).client("viewer")
    assert f"review of {QUARTER}" in client.review("acme", QUARTER)
    assert client.bank_overview("acme", QUARTER).period == QUARTER
    assert client.peers("acme", "rates", QUARTER).all.more_exceptions == 1


def test_the_default_is_the_newest_closed_quarter(lite):
    lite.settle(quiet_days(60, date(2024, 11, 15)))
    assert "review of 2024Q3" in lite.viewer.get(f"{ACME}/report").text


def test_a_new_challenger_leaves_todays_totals_and_not_the_past(banks):
    change = {"challenger_of": "equities"}
    banks.supervisor.put(f"{ACME}/portfolios/rates", json=change).raise_for_status()
    banks.work()

    def listed(**params):
        answer = banks.viewer.get("/v1/portfolios", params=params).json()
        return [line["portfolio"] for line in answer["items"]]

    assert "rates" not in listed()
    assert listed(only="challenger") == ["rates"]
    assert "rates" in listed(period=QUARTER)
    assert "rates" in text_of(review(banks.viewer))


def test_the_review_lists_a_restatement_of_capital_figures(banks):
    day = {"date": "2024-06-03", "capital_var": 10}
    banks.settle([day], portfolio="book", reason="A smaller book")
    ((name, _, days, removed, reason),) = cells(review(banks.viewer), "corrections")
    assert [name, days, removed, reason] == ["book", day["date"], "0", "A smaller book"]
