"""`python -m analyzer` is the command `fieldtap`."""

from analyzer.commands import main

if __name__ == "__main__":
    raise SystemExit(main())
