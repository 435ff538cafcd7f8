"""The route that lists the statistical methods."""

from fastapi import APIRouter

from app.web.paging import Page
from backtests import METHODS
from backtests.catalogue import Method
from tailwatch.schemas.methods import MethodView, ParameterView

router = APIRouter(tags=["Methods"])


def method_view(method: Method) -> MethodView:
    """Return a method of the catalogue as the API shows it."""
    parameters = [
        ParameterView.model_validate(
            vars(parameter) | {"name": name, "default": method.defaults[name]}
        )
        for name, parameter in method.parameters.items()
    ]
    return MethodView.model_validate(
        vars(method) | {"parameters": parameters, "takes_group": method.takes_group}
    )


@router.get("/v1/methods")
def list_methods() -> Page[MethodView]:
    """List every method, with its inputs, parameters, null hypothesis and source."""
    return Page(items=[method_view(method) for method in METHODS.values()], next=None)
