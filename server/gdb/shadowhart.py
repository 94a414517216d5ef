"""Shadowhart's GDB extension. Load it with `source`; `help cfi` and `help shadow-stack` say what it adds."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))
try:
    import shadowhart_gdb

    shadowhart_gdb.install()
finally:
    del sys.path[0]
