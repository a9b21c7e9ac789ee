from collections.abc import Callable, Sequence
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from .policy import PolicyClass

__version__: str

class Supply:
    @staticmethod
    def file(path: str | PathLike[str], name: str | None, is_kept: bool) -> Supply: ...
    @staticmethod
    def program(
        command: Sequence[str],
        clean_env: bool,
        env: Sequence[tuple[str, str]],
        valgrind_options: Sequence[str],
        is_kept: bool,
    ) -> Supply: ...
    @staticmethod
    def arrays(
        places: NDArray[np.uint64] | list[object],
        are_addresses: bool,
        sizes: NDArray[np.uint64] | None,
        times: NDArray[np.float64] | None,
        ttls: NDArray[np.float64] | None,
        ops: list[object] | None,
    ) -> Supply: ...

class Answer:
    @property
    def warnings(self) -> list[str]: ...
    def text(self, format: str) -> str: ...

def ask(
    supply: Supply,
    analysis: str,
    arguments: dict[str, str],
    classes: Sequence[PolicyClass],
    watch: Callable[[str, int, int | None], None],
) -> Answer: ...
def check_sweep(arguments: dict[str, str], classes: Sequence[PolicyClass]) -> list[str]: ...
def list_traces(paths: Sequence[str]) -> list[tuple[str, str]]: ...
def run_command(arguments: Sequence[str]) -> int: ...
