import sys

from pricetime.cli.main import main

sys.exit(main())
