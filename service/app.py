"""The FastAPI application. `python -m service.app FILE` writes its OpenAPI document."""

import functools
import json
import sys
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from service.routes import datasets, health, jobs, operations, page, plans
from service.routes.failures import handle_failures
from service.routes.middleware import Guard, Normalise, Observe
from service.routes.openapi import DESCRIPTION, TAGS, complete
from service.schemas.problem import problems
from service.settings import ServiceSettings


def create_app(settings: ServiceSettings) -> FastAPI:
    """The routes and guards. To serve them, `app.state.runtime` must be a running `Runtime`."""
    app = FastAPIOffline(
        title="markov-dro",
        version=version("markov-dro"),
        description=DESCRIPTION,
        openapi_tags=TAGS,
        servers=[{"url": settings.root_path}] if settings.root_path else None,
        redoc_url=None,
        static_url="/docs/assets",
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.include_router(health.router)
    app.include_router(page.router)
    for router in (operations.router, datasets.router, jobs.router, plans.router):
        app.include_router(router, responses=problems(401, 422, "default"))
    docs = f"{settings.root_path}/docs" if settings.root_path else "docs"
    app.add_api_route("/", lambda: RedirectResponse(docs), include_in_schema=False)
    handle_failures(app)
    app.add_middleware(Guard, settings=settings)
    app.add_middleware(Normalise, root_path=settings.root_path)
    app.add_middleware(Observe)
    if settings.cors_origins:  # outermost, so that a page can read every error too
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "X-Request-ID", "Content-Disposition"],
        )

    generate = app.openapi
    app.openapi = functools.cache(  # type: ignore[method-assign]
        lambda: complete(generate(), keys_required=bool(settings.api_keys))
    )
    return app


if __name__ == "__main__":
    _document = create_app(ServiceSettings(api_keys=())).openapi()
    Path(sys.argv[1]).write_text(json.dumps(_document, indent=2) + "\n")
