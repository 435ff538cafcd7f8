"""Which query parameters a route takes, and which ones a request sends in vain."""

from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Cookie, Header
from fastapi.routing import APIRoute
from starlette.datastructures import QueryParams
from starlette.types import Scope


def unknown_parameters(scope: Scope) -> list[str]:
    """Return the names in the query that the request's route does not declare.

    FastAPI ignores those. If no route has taken the request, the list is empty.
    """
    route = scope.get("route")
    if not scope["query_string"] or not isinstance(route, APIRoute):
        return []
    if scope["method"] not in (route.methods or ()):
        return []
    declared = _declared(route)
    return [name for name in QueryParams(scope["query_string"]) if name not in declared]


def _declared(route: APIRoute) -> set[str]:
    """Return the names of the query parameters of a route and of its dependencies."""
    names = {
        field.alias
        for field in get_flat_params(route.dependant)
        if not isinstance(field.field_info, Header | Cookie)
    }
    return names - route.param_convertors.keys()
