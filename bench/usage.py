"""Runs the command in its arguments, and prints its processor seconds and peak megabytes."""

import resource
import subprocess
import sys


def main() -> None:
    subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    bytes_each = 1 if sys.platform == "darwin" else 1024
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_each / 1e6)


if __name__ == "__main__":
    main()
