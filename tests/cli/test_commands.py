import json
import os
import signal
import subprocess
import sys

import pytest

PROOFS = r"""
from sympy import Piecewise, symbols
from derive import Paper, define, equal

lam, lam_, e, gamma, np = symbols("lambda lambda_ e gamma np", positive=True)
paper = Paper("own", r"50% of a_b & #1 \input{x}", authors="Zoë")
section = paper.section('On $x^2$ and "quotes"')
load = define("rho", lam / (lam_ + e))
statement = equal(load * (gamma - np), lam * gamma / (lam_ + e) - lam * np / (lam_ + e))
claim = section.claim("a_1", statement, note="100% of x_1 ~ {y}")
one = section.claim("one", equal(lam / lam + 0 * e, 1))
paper.function("f", claim.statement.lhs, arguments=[lam, lam_, e, gamma, np], source=claim,
    summary='Ends with \\ and ""' + '".')
paper.function("constant", 1, arguments=[lam], source=one, summary="One.")
"""


def test_help_and_version_do_not_load_sympy():
    code = "import sys; from derive.cli import derive; derive(['--help'], standalone_mode=False)"
    code += "; import derive.generated.mams; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["prove", "-x <= 0", "--assume", "x > 0"], 0),
        (["prove", "x**2 >= x"], 1),
        (["prove", "2x = x"], 2),
        (["check", "mams/lemma-4.2-step"], 0),
        (["check", "mams/lemma-3.3", "--timeout", "0.0001"], 3),
        (["check", "mam"], 2),
        (["check", "missing.tex"], 2),
        (["solve", "missing.toml"], 2),
    ],
)
def test_exit_status_and_json(cli, words, status):
    done = cli(*words, "--json")
    assert done.returncode == status
    if status == 2:
        assert not done.stdout and done.stderr.startswith("derive: ")
    else:
        report = json.loads(done.stdout)
        keys = "id verdict statement method rests_on counterexample correction note reason file line seconds"
        assert report["format"] == 1 and set(keys.split()) <= set(report["results"][0])


def test_show_gives_what_a_claim_rests_on(cli):
    assert "mams/eq-5" in cli("show", "mams/lemma-3.3").stdout


def test_a_fault_in_a_proof_file_names_its_line(cli, write):
    done = cli("check", write("bad.py", "import derive\n\n1/0\n"))
    assert (done.returncode, "bad.py:3" in done.stderr) == (2, True)


@pytest.fixture
def built(cli, write, tmp_path):
    assert cli("build", write("own.py", PROOFS), "--out", "out").returncode == 0
    return tmp_path / "out"


def test_awkward_names_give_sound_code_and_stale_files_are_noticed(cli, built, load):
    module = load(built / "own.py")
    assert module.f(1, 2, 3, 7, 4) == pytest.approx(0.6)
    assert module.constant([1, 2, 3]).tolist() == [1, 1, 1]
    assert subprocess.run([sys.executable, "-m", "ruff", "check", "--isolated", built]).returncode == 0
    assert cli("build", "own.py", "--out", "out", "--check").returncode == 0
    (built / "own.tex").write_text("changed")
    assert cli("build", "own.py", "--out", "out", "--check").returncode == 1
    assert cli("build", "own.py", "--out", ".").returncode == 2
    assert (built.parent / "own.py").read_text("utf-8") == PROOFS


def test_awkward_titles_stay_text_in_a_document_and_in_fragments(cli, built, compiles_cleanly):
    compiles_cleanly((built / "own.tex").read_text("utf-8"))
    fragments = ""
    for prefix in "ab":
        cli("build", "own.py", "--out", prefix, "--fragment", "--label-prefix", prefix)
        fragments += (built.parent / prefix / "own.tex").read_text("utf-8")
    compiles_cleanly(
        rf"\documentclass{{article}}\usepackage{{amsmath,amssymb}}\begin{{document}}{fragments}\end{{document}}"
    )


def test_nothing_is_built_from_a_false_claim(cli, write, tmp_path):
    assert cli("build", write("own.py", PROOFS.replace("gamma - np", "gamma + np"))).returncode == 1
    assert not (tmp_path / "generated").exists()


def test_a_model_is_built_into_its_bounds(cli, root, load, tmp_path):
    model, at = root / "examples/breakdowns.toml", {"lambda_": 1, "mu": 2, "gamma": 0.1, "beta": 0.5}
    assert cli("build", model).returncode == 0
    solved = json.loads(
        cli("solve", model, "--json", "--no-formulas", *(f"--at={k}={v}" for k, v in at.items())).stdout
    )["quantities"]
    module = load(tmp_path / "generated/breakdowns.py")
    for name in ("load", "lower_bound", "upper_bound"):
        assert getattr(module, name)(**at) == pytest.approx(solved[name]["value"], rel=1e-12)
    with pytest.raises(ValueError, match="needs"):
        module.load(**at | {"lambda_": 5})


def test_a_sweep_is_printed_and_drawn(cli, root, tmp_path):
    done = cli(
        "solve", root / "examples/mm1.toml", "--at", "mu=4", "--sweep", "lambda=1:3:3", "--csv", "--plot", "mean.png"
    )
    assert [float(line.split(",")[2]) for line in done.stdout.splitlines()[1:]] == pytest.approx([1 / 3, 1, 3])
    assert (tmp_path / "mean.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_ends_cleanly(write):
    path = write("slow.py", "import sys, time\nprint('ready', file=sys.stderr, flush=True)\ntime.sleep(60)")
    with subprocess.Popen(
        [sys.executable, "-m", "derive", "check", path],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == ("derive: interrupted", 130)


def test_the_shell_can_complete_commands():
    asked = {"_DERIVE_COMPLETE": "bash_complete", "COMP_WORDS": "derive pr", "COMP_CWORD": "1"}
    assert (
        "prove"
        in subprocess.run(
            [sys.executable, "-m", "derive"], env=os.environ | asked, capture_output=True, text=True
        ).stdout
    )
