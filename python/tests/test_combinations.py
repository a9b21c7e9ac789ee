"""The command's table of flags and workloads holds for the package too."""

import shutil
from pathlib import Path

import pytest

import missrate

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "fixtures/combinations"
ROLES = "address=1,op=2,length=3"
PAGING = {"policies": "lru,random", "sizes": "30%"}

# In the order of the table's columns: the file, its arguments, and roles that read it another way.
WORKLOADS = [
    ("requests.csv", {"object_sizes": True, **PAGING}, "key=4,size=3"),
    ("requests.csv", {"sample": "60%", **PAGING}, "key=4"),
    ("accesses.csv", {"fields": ROLES, "machine": "generic"}, "address=4"),
    ("accesses.csv", {"fields": ROLES, **PAGING}, "address=4"),
]
ROWS = [line.split() for line in (FOLDER / "table.txt").read_text().splitlines() if not line.startswith("#")]

pytestmark = pytest.mark.filterwarnings("ignore::missrate.TraceWarning")


def argument(flag):
    name, _, value = flag[2:].partition("=")
    return name.replace("-", "_"), value or True


def flag(name, value):
    return f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")


@pytest.mark.parametrize("column", range(len(WORKLOADS)))
def test_each_argument_of_a_run_or_profile_does_what_its_flag_does(column, command, monkeypatch):
    monkeypatch.chdir(ROOT)
    name, usual, other_fields = WORKLOADS[column]
    path = FOLDER / name
    analysis = "profile" if "machine" in usual else "run"

    def ask(arguments):
        if analysis == "profile":
            return missrate.profile(path, **arguments)
        return missrate.read(path, fields=usual.get("fields")).run(**arguments)

    for row in (row for row in ROWS if row[5] == "run"):
        arguments = usual | dict(argument(word.replace("PER_WORKLOAD", other_fields)) for word in row[6:])
        if row[column] == "R":
            with pytest.raises((missrate.Error, TypeError)):
                ask(arguments)
        else:
            flags = [flag(*pair) for pair in arguments.items()]
            assert ask(arguments).to_dict() == command(analysis, path, *flags)["traces"][0], row


@pytest.mark.skipif(not shutil.which("valgrind"), reason="it needs Valgrind")
def test_a_command_is_read_as_the_command_line_reads_it(command):
    ours = missrate.read(command=["true"], clean_env=True, env={"A": "1"}, page_size=64).run("lru", 64).to_dict()
    flags = "--clean-env --env A=1 --page-size 64 -p lru -k 64".split()
    assert ours == command("run", *flags, program=["true"])["traces"][0]


def test_columns_are_sent_to_from_arrays():
    with pytest.raises(TypeError, match="from_arrays"):
        missrate.read([7, 0, 1])
