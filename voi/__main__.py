from voi._cli import main

raise SystemExit(main())
