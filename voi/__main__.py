from voi._cli import start

raise SystemExit(start())
