import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

COLD_KERNELS = """
import sys, numba, solver_core
solver_core.warm_up()
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("solver_core") else ():
        if numba.extending.is_jitted(kernel) and not kernel.signatures:
            others = vars(sys.modules[kernel.__module__]).values()
            callers = [other for other in others if numba.extending.is_jitted(other)]
            if not any(kernel.__name__ in c.py_func.__code__.co_names for c in callers):
                print(name, kernel.__name__)
"""


def test_warming_up_reaches_every_kernel_that_python_calls():
    run = subprocess.run([sys.executable, "-c", COLD_KERNELS], capture_output=True, cwd=ROOT)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


def test_the_manuals_example_runs(capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)
    exec(examples[0], {})
    assert capsys.readouterr().out.startswith("(0, 1) ")
