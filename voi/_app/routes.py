"""The server's addresses. They are private: the app's own pages are their only client."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from voi._app import pages
from voi._app.session import EXAMPLE_MODEL, Session
from voi._app.tasks import MODEL_RUN, STEPS, Typed
from voi._app.uploads import gathered
from voi._app.words import problem_of
from voi._core.errors import InputError
from voi._io.limits import TooLarge
from voi.examples import excel_model

LARGEST_FORM = 2_000_000  # bytes in one request, and characters in all
WAIT = 0.5  # seconds for which a request for news is held
SETTINGS = "settings.toml"


async def _typed(request: Request) -> Typed:
    if len(body := await gathered(request.stream(), LARGEST_FORM)) > LARGEST_FORM:
        raise TooLarge("That is too much text for a form.")
    with suppress(ValueError, AttributeError, TypeError, RecursionError):
        typed = json.loads(body)
        if all(isinstance(texts, list) and "".join([name, *texts]).encode() for name, texts in typed.items()):
            return dict(typed)
    raise InputError("A form must give a list of texts for each control.")


def _refusal(request: Request, error: Exception) -> Response:
    text = f"The file could not be stored: {error.strerror}." if isinstance(error, OSError) else problem_of(error).text
    return PlainTextResponse(text, 413 if isinstance(error, TooLarge) else 400)


class Routes:
    def __init__(self, session: Session, token: str, stop: Callable[[], None]) -> None:
        self.session, self.token, self.stop = session, token, stop
        self.app = Starlette(
            routes=[
                Route("/", self.page),
                Route("/glossary", self.glossary),
                Route("/app.css", self.asset),
                Route("/app.js", self.asset),
                Route("/news", self.news),
                Route("/download", self.download),
                Route("/file", self.file, methods=["POST"]),
                Route("/fields", self.fields, methods=["POST"]),
                Route("/do", self.action, methods=["POST"]),
            ],
            exception_handlers=dict.fromkeys((InputError, OSError, ClientDisconnect), _refusal),
        )

    def _step(self, request: Request) -> str:
        step = request.query_params.get("step") or ("check" if self.session.has_begun else "open")
        if step not in STEPS:
            raise InputError("There is no such step.")
        return step

    def _done(self) -> Response:
        self.session.touch()
        return Response(status_code=204)

    async def page(self, request: Request) -> Response:
        return HTMLResponse(
            pages.page(self.session, self._step(request), self.token, request.query_params.get("held", ""))
        )

    async def glossary(self, request: Request) -> Response:
        return HTMLResponse(pages.glossary(self.token))

    async def asset(self, request: Request) -> Response:
        is_style = request.url.path == "/app.css"
        text = pages.templates().get_template("app.css" if is_style else "app.js").render()
        return Response(text, media_type="text/css" if is_style else "text/javascript")

    async def news(self, request: Request) -> Response:
        """The state of the work. The reply waits a little for a change, so that a result is shown at once."""
        if request.query_params.get("version") == str(self.session.version):
            with suppress(TimeoutError):
                await asyncio.wait_for(self.session.changed.wait(), WAIT)
        jobs = self.session.jobs
        work: dict[str, Any] = {"stage": jobs.stage, "share": jobs.share, "seconds": time.monotonic() - jobs.since}
        return JSONResponse({"version": self.session.version, "work": work if jobs.queue else None})

    async def download(self, request: Request) -> Response:
        name, session = request.query_params.get("name", ""), self.session
        if name == SETTINGS:
            content = session.settings_as_text().encode()
        elif name == EXAMPLE_MODEL:
            content = excel_model().read_bytes()
        elif session.is_fresh("report") and name in session.results["report"][1].downloads:
            content = session.results["report"][1].downloads[name]
        else:
            return PlainTextResponse("The settings have changed, so this is out of date. Make it again.", 409)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(content, headers=headers, media_type="application/octet-stream")

    async def file(self, request: Request) -> Response:
        declared = int(request.headers.get("content-length", 0))
        await self.session.open_file(request.query_params.get("name", ""), request.stream(), declared)
        return self._done()

    async def fields(self, request: Request) -> Response:
        typed = await _typed(request)
        if len(repr(self.session.typed | typed)) > LARGEST_FORM:
            raise TooLarge("That is too much text for the forms.")
        self.session.enter(typed)
        return self._done()

    async def action(self, request: Request) -> Response:
        given, session = request.query_params, self.session
        match given.get("what"):
            case "run":
                session.run(self._step(request))
            case "run-model":
                session.run(MODEL_RUN)
            case "more-rows":
                session.run_with_more_rows(self._step(request))
            case "cancel":
                session.jobs.cancel()
            case "confirm":
                session.confirm(int(seen) if (seen := given.get("seen", "")[:12]).isdecimal() else 0)
            case "example":
                await session.open_example(given.get("name", ""))
            case "effect":
                session.begin_from_an_effect()
            case "remove":
                session.remove_file(given.get("name", ""))
            case "undo" | "redo" as what:
                session.undo(backwards=what == "undo")
            case "read-afresh":
                session.read_afresh()
            case "unmark-lost":
                session.unmark_lost_columns()
            case "start-again":
                session.start_again()
            case "stop":
                self.stop()
            case _:
                raise InputError("There is no such action.")
        return self._done()
