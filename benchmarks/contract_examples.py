"""A request for each operation of the API, which succeeds once.

The order does not matter, except that an approval must come before other decisions.
"""

from dataclasses import dataclass
from typing import Any

from app.decisions.deciding import Trial
from app.decisions.kinds import as_document
from app.decisions.rulings import MakeRuling
from app.jobs.job import run_next
from app.keys.service import authenticate
from app.records.proposals import add_proposal
from benchmarks.fleet import Fleet
from benchmarks.stack import Deployment
from tailwatch.schemas.discretion import NewRuling

WHY = {"reason": "why"}


@dataclass(frozen=True)
class Examples:
    """The values to send.

    `usual` holds the path parameters that most operations take. `own` holds, for an
    operation, the path parameters that differ and its "body".
    """

    usual: dict[str, Any]
    own: dict[str, dict[str, Any]]


def add_proposals(site: Deployment, count: int) -> list[str]:
    """Store a colleague's proposals, and return their ids.

    Four eyes stay off, so that the other examples of decisions take effect.
    """
    colleague = authenticate(site.service, site.admin.create_key("supervisor").key)
    ids = []
    for year in range(2010, 2010 + count):
        span = {"from": f"{year}-01-02", "to": f"{year}-01-03", **WHY}
        decision = MakeRuling(wanted=NewRuling.model_validate(span))
        preview = Trial(site.service, colleague, decision).preview()
        with site.service.db.write() as session:
            document = as_document(decision)
            ids.append(add_proposal(session, colleague, document, None, preview).id)
    return ids


def prepare(site: Deployment) -> Examples:
    """Fill the deployment with data, and return examples that refer to it.

    An operation that uses something up has one of its own. The deployment must allow
    webhooks to one address, at which the caller runs a receiver.
    """
    admin = site.admin
    fleet = Fleet(3, 100)
    site.use_suite({"method": "binomial"})
    fleet.names = [("acme", name) for name in ("equities", "rates", "spare")]
    fleet.desks.pnl[0, :8] = -3 * fleet.desks.var[0.99][0, :8]
    fleet.backfill(admin)
    days = list(map(str, fleet.dates))
    cases = [
        {"exceptions": [{"bank": "acme", "portfolio": "equities", "date": day}]}
        for day in days
    ]
    for case in cases[:4]:
        admin.request("POST", "/v1/exceptions/explanation", json=case | {"text": "why"})
    admin.request(
        "POST",
        f"/v1/banks/acme/portfolios/equities/exceptions/{days[4]}/disregard",
        json=WHY,
    )
    for name in ("daily", "spare"):
        admin.request(
            "PUT", f"/v1/banks/acme/layouts/{name}", json={"column": ["Result=pnl"]}
        )
    sent = admin.submit(
        "acme", b"date,pnl,var_99\n2024-12-23,1,500000\n", portfolio="rates"
    )
    ruling = {"from": "2020-03-06", "to": "2020-03-27", **WHY}
    made = admin.request("POST", "/v1/rulings", json=ruling).json()
    while run_next(site.service):
        pass
    site.settle()
    slow = [
        {"method": "esr", "params": {"draws": 99_999, "seed": seed}}
        for seed in range(50)
    ]
    cancelled = admin.cancel_run(admin.start_run("acme", "rates", tests=slow).id)
    run = {"id": sent.run_ids[0]}
    dismissable = next(item.id for item in admin.worklist() if item.dismissable)
    marked = admin.mark_model_change("acme", "equities", days[20], "New", "why")
    user = {"id": admin.add_user("bo@example.org", "Bo", "viewer").id}
    receiver = {"url": site.settings["webhook_hosts"], "events": ["bank.created"]}
    webhook = {"id": admin.create_webhook(**receiver).id}
    approved, rejected = add_proposals(site, 2)
    return Examples(
        usual={
            "bank": "acme",
            "portfolio": "equities",
            "period": "latest",
            "revision": 1,
            "calendar": "NYSE",
            "date": days[7],
            "name": "daily",
            "id": sent.id,
        },
        own={
            "save_layout": {"body": {"column": ["Result=pnl"]}},
            "delete_layout": {"name": "spare"},
            "acknowledge_corrections": {"body": WHY},
            "withdraw_submission": {"body": WHY},
            "withdraw_days": {
                "portfolio": "spare",
                "body": {"from": days[9], "to": days[9], **WHY},
            },
            "start_run": {"body": {"period": "2024"}},
            "start_group_run": {"body": {"bank": "acme"}},
            "rerun_closed_periods": {"body": WHY},
            "read_run": run,
            "export_results": run,
            "cancel_run": {"id": cancelled.id},
            "acknowledge_removed_exceptions": {"body": WHY},
            "explain_exception": {"body": {"text": "why", "cause": "other"}},
            "explain_exceptions": {"body": cases[6] | {"text": "why"}},
            "accept_explanation": {"date": days[0], "body": WHY},
            "accept_explanations": {"body": cases[1]},
            "return_explanation": {"date": days[2], "body": {"question": "why"}},
            "return_explanations": {"body": cases[3] | {"question": "why"}},
            "reinstate_exception": {"date": days[4], "body": WHY},
            "disregard_exception": {"date": days[5], "body": WHY},
            "dismiss_items": {"body": {"items": [dismissable]}},
            "make_ruling": {"body": ruling},
            "undo_ruling": {"id": made["id"], "body": WHY},
            "change_closing_day": {"body": {"closed": True, **WHY}},
            "register_portfolio": {"portfolio": "spare", "body": {"name": "Spare"}},
            "add_model_change": {"body": {"date": days[30], "name": "Newer", **WHY}},
            "take_back_model_change": {"change": marked.id, "body": WHY},
            "read_user": user,
            "set_user": user,
            "create_webhook": {"body": receiver},
            "read_webhook": webhook,
            "list_deliveries": webhook,
            "delete_webhook": {"id": admin.create_webhook(**receiver).id},
            "read_proposal": {"id": approved},
            "approve_proposal": {"id": approved, "body": WHY},
            "reject_proposal": {"id": rejected, "body": WHY},
            "create_bank": {"body": {"id": "second", "name": "Second Bank"}},
            "set_bank": {"body": {"defaults": {"currency": "USD"}}},
            "issue_key": {"body": {"role": "viewer"}},
            "revoke_key": {"id": admin.create_key("viewer").id},
            "rotate_key": {"id": admin.create_key("viewer").id, "body": {}},
            "change_policy": {"body": {"amber_at": 0.04, **WHY}},
        },
    )
