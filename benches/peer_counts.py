#!/usr/bin/env python3
"""Prints libCacheSim's miss counts for the fixtures, as fixtures/libcachesim.csv holds them.

It reads the traces itself, so that no count passes through missrate. It needs zstd and
libcachesim 0.3.5.
"""

import struct
import subprocess
import tempfile
from pathlib import Path

from peer import replay

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
POLICIES = ["opt", "lru", "fifo", "lfu", "clock", "sieve", "arc", "s3fifo"]
# The trace, its page size, whether fetches count, and sizes in frames.
CASES = [
    ("sort.lackey.zst", 4096, True, [20, 32, 64, 128]),
    ("sort.lackey.zst", 64, False, [40, 512, 2048]),
]


def pages_of(trace: Path, page_size: int, with_fetches: bool) -> list[int]:
    text = subprocess.run(["zstd", "-dc", trace], check=True, capture_output=True, text=True).stdout
    kinds = {" L", " S", " M", "I "} if with_fetches else {" L", " S", " M"}
    pages: list[int] = []
    for line in text.splitlines():
        if line[:2] in kinds:
            address, size = line[3:].split(",")
            first = int(address, 16)
            pages.extend(range(first // page_size, (first + int(size) - 1) // page_size + 1))
    return pages


def oracle_general(pages: list[int]) -> bytes:
    next_use: dict[int, int] = {}
    records = []
    for position in range(len(pages), 0, -1):
        page = pages[position - 1]
        records.append(struct.pack("<IQIq", 0, page, 1, next_use.get(page, -1)))
        next_use[page] = position
    return b"".join(reversed(records))


def main() -> None:
    print("trace,options,policy,size,references,misses,source")
    for name, page_size, with_fetches, sizes in CASES:
        pages = pages_of(FIXTURES / name, page_size, with_fetches)
        options = f"--page-size {page_size} --accesses {'all' if with_fetches else 'data'}"
        with tempfile.NamedTemporaryFile() as file:
            file.write(oracle_general(pages))
            file.flush()
            for policy in POLICIES:
                for size in sizes:
                    miss_rate = replay(file.name, policy, size)["miss_rate"]
                    assert isinstance(miss_rate, float)
                    misses = round(miss_rate * len(pages))
                    print(f"{name},{options},{policy},{size},{len(pages)},{misses},libCacheSim 0.3.5")


if __name__ == "__main__":
    main()
