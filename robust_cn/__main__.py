import sys

from robust_cn.cli import main

sys.exit(main())
