"""Who may speak to the server, and what its pages may do."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",  # prices must not stay in the browser's cache
}


class Guard:
    """The token is in every address and not in a cookie, which a browser would send to any port of this machine."""

    def __init__(self, app: ASGIApp, host: str, token: str) -> None:
        self.app, self.host, self.token = app, host, token

    def _refusal(self, request: Request) -> str:
        if request.headers.getlist("host") != [self.host]:
            return "This is not the host that voi printed."
        if request.headers.getlist("origin") not in ([], [f"http://{self.host}"]):
            return "voi takes no request from another site."
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), self.token.encode()):
            return "The token is missing, or is from an earlier run."
        return ""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        refusal = self._refusal(Request(scope))
        app = (
            PlainTextResponse(f"{refusal} Open the whole address that `voi app` printed.", 403) if refusal else self.app
        )
        await app(scope, receive, with_headers)
