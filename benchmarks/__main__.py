"""Speed and memory, each beside a peer measured in the same run. Arguments choose benchmarks by name."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does; it must precede NumPy

from benchmarks import commands, engines, exact

print("| benchmark | simrel | peer | target | met |\n|---|---|---|---|---|")
for benchmark in [*engines.BENCHMARKS, *exact.BENCHMARKS, *commands.BENCHMARKS]:
    if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
        for *cells, met in benchmark():
            print(f"| {' | '.join(cells)} | {'yes' if met else 'MISSED'} |", flush=True)
