"""``python -m empnull``."""

from empnull.adapters._cli.command import run

if __name__ == "__main__":
    run()
