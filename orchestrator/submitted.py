"""What cluster/submit.sh runs on the head: the command, with its words percent-encoded."""

import os
import sys
from urllib.parse import unquote_to_bytes

from orchestrator.__main__ import main

if __name__ == "__main__":
    sys.argv[1:] = [os.fsdecode(unquote_to_bytes(word)) for word in sys.argv[1:]]
    main()
