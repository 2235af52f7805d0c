import sys

from mpset.cli import main

sys.exit(main())
