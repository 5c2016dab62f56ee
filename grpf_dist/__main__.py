"""``python -m grpf_dist``, the same as the command ``grpf-dist``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
