"""``python -m pymanopt_cholesky``: the ``nearest-correlation`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
