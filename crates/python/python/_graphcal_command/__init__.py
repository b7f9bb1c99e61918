"""The `graphcal` command that a wheel installs.

It stands outside `graphcal_jit` and loads only the native module, so that it starts without NumPy.
"""

import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec


def main(program: str | None = None) -> int:
    package = find_spec("graphcal_jit")
    spec = package and PathFinder.find_spec("graphcal_jit._native", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        sys.exit("error: the native module of graphcal_jit is missing; install the package again")
    native = sys.modules.get(spec.name)
    if native is None:
        native = module_from_spec(spec)
        spec.loader.exec_module(native)
    # Python's own handler would put Ctrl-C off until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    code: int = native.command([program or sys.argv[0], *sys.argv[1:]])
    return code
