"""Living under a cap on the address space, as `ulimit -v` and many clusters set."""

import os
import sys


def spare_address_space() -> None:
    """Make Arrow use the system's allocator if the address space is capped, as by `ulimit -v`.

    Arrow holds pandas' text, and would otherwise reserve a gigabyte that it never uses.
    """
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
