"""Each guard of the app, against a server that the test starts on loopback."""

import json
import os
import re
import socket

import pytest
from serving import serving, until

from voi._cli import main

LIMIT = 1_000_000
ROUTES = [("", None), ("app.js", None), ("app.css", None), ("news", None), ("download", None), ("nowhere", None)]
ROUTES += [("glossary", None), ("file", b"a,b\n1,2\n"), ("fields", b'{"title": ["x"]}'), ("do", b"")]


@pytest.fixture(scope="module")
def server(tmp_path_factory, wide):
    folder = tmp_path_factory.mktemp("app")
    wide[:200].to_csv(folder / "private.csv", index=False)
    with serving(folder, before=f"from voi._io.limits import LIMITS; LIMITS['bytes'] = {LIMIT}") as app:
        yield app


@pytest.fixture
def app(server, wide):
    server.do("start-again")
    assert server.ask("file", wide[:300].to_csv(index=False), name="psa.csv")[0] == 204
    return server


def test_it_listens_on_loopback_alone(app):
    everyone = [app.server, *app.workers]
    bound = {tuple(one.laddr) for process in everyone for one in process.net_connections() if one.status == "LISTEN"}
    assert bound == {("127.0.0.1", int(app.host.partition(":")[2]))} and len(app.token) >= 32


@pytest.mark.parametrize(
    "change",
    [
        {"token": None},
        {"token": ""},
        {"token": "é" * 32},
        {"headers": {"Host": "voi.invalid"}},
        {"headers": {"Host": "127.0.0.1:1"}},
        {"headers": {"Origin": "http://voi.invalid"}},
        {"headers": {"Origin": "http://127.0.0.1:1"}},
        {"headers": {"Origin": "null"}},
    ],
    ids=str,
)
def test_a_stranger_is_refused_on_every_route_and_changes_nothing(app, change):
    before = app.ask("news")[1]
    for path, body in ROUTES:
        status, text = app.ask(path, body, name="x.csv", what="stop", **change)
        assert status == 403 and app.token.encode() not in text
    assert app.ask("news", headers={"Origin": f"http://{app.host}"})[1] == before and app.stored == ["psa.csv"]


def test_pages_may_load_nothing_from_outside_and_are_not_cached(app):
    page = app.ask(step="open")[1].decode()
    policy = app.reply.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and not re.search(r"unsafe|http|\*", policy)
    assert app.reply.getheader("Cache-Control") == "no-store" and app.reply.getheader("Set-Cookie") is None
    assert all("://" not in text for text in (page, *(app.ask(name)[1].decode() for name in ("app.js", "app.css"))))


@pytest.mark.parametrize("name", ["../up.csv", "a/b.csv", "..\\up.csv", "..", "", "a\0.csv", "é" * 200])
def test_an_upload_cannot_name_a_path(app, name):
    status, text = app.ask("file", b"a,b\n1,2\n", name=name)
    assert status == 400 and b"Rename it" in text and app.stored == ["psa.csv"]


@pytest.mark.parametrize("argument", ["path", "inputs", "weights", "options", "scenarios"])
def test_a_reading_opens_no_path(app, argument):
    for path in ("private.csv", str(app.folder.parent / "private.csv")):  # in the server's own folder
        value = {"a": path, "b": path} if argument in ("options", "scenarios") else path
        reading = {"path": "psa.csv", argument: value}
        reading |= {"probabilities": [0.5, 0.5]} if argument == "scenarios" else {}
        app.type({"read.how": "saved", "read.saved": json.dumps(reading)})
        page = app.run("check")
        assert ("300 draws" if argument == "path" else "Unknown ") in page  # the upload stands for the saved path
    assert app.ask("download", name="../private.csv")[0] == 409


def test_no_request_chooses_a_method_or_gives_a_formula(app):
    touched = (app.folder.parent / "touched").as_posix()
    formula = f"s(x) + file.create('{touched}')"
    for text in (
        f'[inputs]\nmethod = "gam"\nformula = "{formula}"',
        f'labels = "{touched}"',
        '[study]\nstudy = "Custom"',
    ):
        status, said = app.ask("file", f"format = 1\n{text}", name="settings.toml")
        assert status == 400 and b"Unknown" in said
    app.run("check")
    app.do("confirm", seen=10**9)
    app.type({"wtp": "20000", "method": "gam", "formula": formula, "label.p_fall_home": formula, "form": "../x"})
    assert "Save report.docx" in app.run("report")
    assert b"gam" not in app.ask("download", name="analysis.py")[1] and not os.path.exists(touched)


def test_an_upload_is_refused_as_it_arrives(app):
    """Neither request is ever finished, so the answer cannot have waited for the whole file."""
    chunk = b"1" * 100_000
    unsized = "Transfer-Encoding: chunked", b"%x\r\n%s\r\n" % (len(chunk), chunk) * (LIMIT // len(chunk))
    for header, body in ((f"Content-Length: {LIMIT}", b"a"), unsized):  # with psa.csv, each is over the limit
        with socket.create_connection(tuple(app.host.split(":")), 20) as link:
            head = f"POST /file?token={app.token}&name=large.csv HTTP/1.1\r\nHost: {app.host}\r\n{header}\r\n\r\n"
            link.sendall(head.encode() + body)
            assert link.recv(100).startswith(b"HTTP/1.1 413")
    assert app.stored == ["psa.csv"]


def test_a_broken_upload_leaves_the_file_that_it_would_have_replaced(app):
    with socket.create_connection(tuple(app.host.split(":")), 20) as link:
        head = f"POST /file?token={app.token}&name=psa.csv HTTP/1.1\r\nHost: {app.host}\r\nContent-Length: 99\r\n\r\n"
        link.sendall(head.encode() + b"a,b")
        until(lambda: len(app.stored) == 2)
    until(lambda: len(app.stored) == 1)
    assert "300 draws" in app.run("check")


@pytest.mark.parametrize("body", ["[]", '{"a": "b"}', '{"a": [1]}', '{"a": ["\\ud800"]}', "{", "[" * 10**5])
def test_a_form_that_is_not_texts_is_refused(app, body):
    assert app.ask("fields", body)[0] == 400 and app.ask(step="check")[0] == 200


def test_a_reading_that_was_not_seen_cannot_be_confirmed(app):
    seen = json.loads(app.ask("news")[1])["version"]
    app.run("check")
    status, text = app.ask("do", b"", what="confirm", seen=seen)
    assert status == 400 and b"Look at it again" in text


def test_a_port_in_use_gets_a_clear_message(app, capsys):
    port = app.host.partition(":")[2]
    assert main(["app", "--no-browser", "--port", port]) == 2
    assert capsys.readouterr() == (
        "",
        f"voi: Port {port} is in use. Give another with --port, or --port 0 for any free one.\n",
    )
