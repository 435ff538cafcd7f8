"""Commands that manage banks, portfolios and keys on a running service."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

import tailwatch
from app.cli import options as opt
from app.cli.deciding import DecisionFlags, decide
from app.cli.flag_groups import expand_flags
from app.cli.output import show
from app.cli.submit import own_bank

banks = typer.Typer(
    help="Create, rename and list banks, and set their defaults.", no_args_is_help=True
)
portfolios = typer.Typer(
    help="Register, change and list portfolios.", no_args_is_help=True
)
keys = typer.Typer(help="Issue, list, rotate and revoke keys.", no_args_is_help=True)

# The settings that --clear sets to an empty list. It sets any other to null.
LIST_SETTINGS = ("rulebooks", "discretions", "kept_in_model")
# The columns of `portfolios list`.
LISTED_FIELDS = (
    "id",
    "name",
    "level",
    "currency",
    "rulebook",
    "calendar",
    "first_date",
    "last_date",
    "closed",
    "challenger_of",
)

KeyId = Annotated[str, typer.Argument(help="The key's id")]
DueWithin = Annotated[
    int | None, typer.Option(help="Business days after which a day not sent is missing")
]
RulebookFrom = Annotated[
    list[str] | None,
    typer.Option(metavar="DATE=RULEBOOK", help="A later rulebook. Repeat it"),
]
ExplainFrom = Annotated[
    str | None, typer.Option(help="The first day whose exceptions owe an explanation")
]
ExplainWithin = Annotated[
    int | None, typer.Option(help="Business days in which to explain an exception")
]
Expiry = Annotated[
    str | None, typer.Option(help="When the new key stops working, such as 2027-12-31")
]


@dataclass(frozen=True)
class PortfolioFlags:
    """The flags that set a portfolio's settings. A flag that was not given is None."""

    currency: Annotated[str | None, typer.Option(help="USD by default")] = None
    rulebook: opt.Rulebook = None
    level: opt.Level = None
    calendar: opt.Calendar = None
    pit_orientation: opt.PitOrientation = None
    pit_scale: opt.PitScale = None
    risk_sign: opt.RiskSign = None
    pnl_sign: opt.PnlSign = None
    units: Annotated[
        str | None,
        typer.Option(help="What its files' headers must state, such as 'EUR millions'"),
    ] = None
    name: Annotated[str | None, typer.Option(help="For people")] = None
    business_line: Annotated[str | None, typer.Option(help="Such as Rates")] = None
    challenger_of: Annotated[
        str | None, typer.Option(help="The portfolio whose P&L it also models")
    ] = None
    opened: Annotated[str | None, typer.Option(help="Its first day")] = None
    closed: Annotated[str | None, typer.Option(help="Its last day")] = None
    due_within: DueWithin = None
    series: Annotated[
        list[str] | None,
        typer.Option(help="FIELD=FROM..TO, or FIELD=none if it is not owed. Repeat it"),
    ] = None
    rulebook_from: RulebookFrom = None
    starts_eligible: Annotated[
        bool | None,
        typer.Option(
            "--starts-in/--starts-out", help="A desk's state before its first quarter"
        ),
    ] = None
    explain_from: ExplainFrom = None
    explain_within: ExplainWithin = None
    reason: opt.OptionalReason = None
    clear: Annotated[
        list[str] | None,
        typer.Option(help="A setting to empty, such as closed. Repeat it"),
    ] = None

    def as_settings(self) -> dict[str, Any]:
        """Return the settings to send. Most flags have the name of their setting."""
        from tailwatch.schemas.portfolios import series_of

        settings = opt.given(**asdict(self))
        settings.pop("rulebook_from", None)
        settings.pop("clear", None)
        if self.series:
            settings["series"] = series_of(self.series)
        if self.rulebook_from:
            settings["rulebooks"] = _dated_rulebooks(self.rulebook_from)
        for name in _setting_names(self.clear or []):
            if name in LIST_SETTINGS:
                settings[name] = []
            else:
                settings[name] = None
        return settings


def _setting_names(names: list[str]) -> list[str]:
    """Return the names as the API has them. A user may write them as flags are."""
    return [name.replace("-", "_") for name in names]


def _dated_rulebooks(flags: list[str]) -> list[dict[str, str]]:
    """Return each DATE=RULEBOOK as the API takes it. The service checks the parts."""
    return [
        dict(zip(("from", "rulebook"), flag.split("="), strict=False)) for flag in flags
    ]


@banks.command("create")
def create_bank(
    bank: str,
    name: str,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    as_json: opt.AsJson = False,
) -> None:
    """Add a bank, with a short id and a name."""
    with tailwatch.Client(url, key) as client:
        show(client.create_bank(bank, name), as_json)


@banks.command("rename")
@expand_flags("deciding", DecisionFlags)
def rename_bank(
    bank: str,
    name: str,
    *,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: opt.OptionalReason = None,
    deciding: DecisionFlags,
) -> None:
    """Change the name that people see. The bank's id stays."""
    fields = opt.given(name=name, reason=reason)
    with tailwatch.Client(url, key) as client:
        decide(client.propose.bank_settings(bank, **fields), deciding)


@banks.command("defaults")
@expand_flags("deciding", DecisionFlags)
def set_defaults(
    bank: str,
    *,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    rulebook: opt.Rulebook = None,
    calendar: opt.Calendar = None,
    due_within: DueWithin = None,
    currency: Annotated[str | None, typer.Option(help="Such as EUR")] = None,
    rulebook_from: RulebookFrom = None,
    explain_from: ExplainFrom = None,
    explain_within: ExplainWithin = None,
    apply_to_existing: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SETTING", help="Give it to the existing portfolios too. Repeat it"
        ),
    ] = None,
    reason: opt.OptionalReason = None,
    deciding: DecisionFlags,
) -> None:
    """As a supervisor, set the defaults for a bank's new portfolios.

    They replace the earlier ones.
    """
    defaults = opt.given(
        rulebook=rulebook,
        calendar=calendar,
        due_within=due_within,
        currency=currency,
        explain_from=explain_from,
        explain_within=explain_within,
    )
    if rulebook_from:
        defaults["rulebooks"] = _dated_rulebooks(rulebook_from)
    fields = opt.given(defaults=defaults, reason=reason)
    if apply_to_existing:
        if not defaults:
            raise typer.BadParameter(
                "With no default given, this would empty them all. "
                "To apply the stored ones, use `tailwatch banks apply`."
            )
        fields["apply_to_existing"] = _setting_names(apply_to_existing)
    with tailwatch.Client(url, key) as client:
        decide(client.propose.bank_settings(bank, **fields), deciding)


@banks.command("apply")
@expand_flags("deciding", DecisionFlags)
def apply_defaults(
    bank: str,
    settings: Annotated[
        list[str], typer.Argument(help="The defaults to apply, such as calendar")
    ],
    *,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: opt.OptionalReason = None,
    deciding: DecisionFlags,
) -> None:
    """Give some of a bank's defaults to its existing portfolios."""
    fields = opt.given(apply_to_existing=_setting_names(settings), reason=reason)
    with tailwatch.Client(url, key) as client:
        decide(client.propose.bank_settings(bank, **fields), deciding)


@banks.command("list")
def list_banks(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List the banks."""
    with tailwatch.Client(url, key) as client:
        show(client.banks(), as_json)


@portfolios.command("set")
@portfolios.command("create")
@expand_flags("deciding", DecisionFlags)
@expand_flags("flags", PortfolioFlags)
def create_portfolio(
    portfolio: str,
    *,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    flags: PortfolioFlags,
    deciding: DecisionFlags,
) -> None:
    """Register a portfolio, or change the settings given."""
    settings = flags.as_settings()
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        decide(client.propose.portfolio_settings(bank, portfolio, **settings), deciding)


@portfolios.command("list")
def list_portfolios(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """List a bank's portfolios."""
    with tailwatch.Client(url, key) as client:
        found = client.portfolios(own_bank(client, bank))
    show(found, as_json, LISTED_FIELDS)


@keys.command("create")
def create_key(
    role: Annotated[str, typer.Argument(help="bank, supervisor, viewer or admin")],
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: Annotated[str | None, typer.Option(help="The bank of a bank key")] = None,
    label: Annotated[str | None, typer.Option(help="What it is for")] = None,
    holder: Annotated[
        str | None,
        typer.Option(help="Who answers for it: a person's e-mail address, or a system"),
    ] = None,
    banks: opt.CoveredBanks = None,
    expires_at: Expiry = None,
    as_json: opt.AsJson = False,
) -> None:
    """Issue a key. It is shown this once."""
    # An earlier service refuses these two fields, even if they are null.
    newer = opt.given(holder=holder, banks=opt.listed(banks))
    with tailwatch.Client(url, key) as client:
        issued = client.create_key(
            role, bank, label=label, expires_at=expires_at, **newer
        )
    show(issued, as_json)


@keys.command("list")
def list_keys(
    key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """List the keys."""
    with tailwatch.Client(url, key) as client:
        show(client.keys(), as_json)


@keys.command("rotate")
def rotate_key(
    key_id: KeyId,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    overlap_hours: Annotated[
        float, typer.Option(help="How long the old key keeps working")
    ] = 24,
    expires_at: Expiry = None,
    as_json: opt.AsJson = False,
) -> None:
    """Issue a key's successor, with the same role, bank and label."""
    with tailwatch.Client(url, key) as client:
        successor = client.rotate_key(
            key_id, overlap_hours=overlap_hours, expires_at=expires_at
        )
    show(successor, as_json)


@keys.command("revoke")
def revoke_key(key_id: KeyId, key: opt.Key, url: opt.Url = opt.DEFAULT_URL) -> None:
    """Stop a key at once, and with it any dashboard session that it opened."""
    with tailwatch.Client(url, key) as client:
        client.revoke_key(key_id)
    print(f"Key {key_id} is revoked.")
