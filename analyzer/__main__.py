import sys

from analyzer.commands import main

if __name__ == "__main__":
    sys.exit(main())
