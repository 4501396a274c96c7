"""``python -m mcsea`` is the ``mcsea`` command."""

from mcsea.front.cli import main

if __name__ == "__main__":
    main()
