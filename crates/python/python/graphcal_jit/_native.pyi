"""The compiled half of the package. It is private, and its numbers are SI.

Calls that take time release the GIL, and those that evaluate many points answer Ctrl-C. A failure
raises what `graphcal_jit._errors.from_native(kind, text, diagnostics)` returns. `kind` is "compile",
"option" or "file", and `text` is the exception's message. Each diagnostic is a dict of `code`,
`message`, `hint`, `file`, `line`, `column` and `excerpt`.
"""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal, Self, TypeAlias, final

from numpy.typing import NDArray

# A label is its position. A datetime is the seconds since 1970 on its scale, and the nanoseconds.
_Scalar: TypeAlias = float | int | bool | tuple[int, int]
# Pairs of a param's name and an expression.
_Overrides: TypeAlias = Sequence[tuple[str, str]]
# None is the nodes that no other node uses; True is every node.
_Outputs: TypeAlias = Sequence[str] | Literal[True] | None
_Path: TypeAlias = str | PathLike[str]
# Told the number of finished samples, on the calling thread. What it raises ends the run.
_Progress: TypeAlias = Callable[[int], object] | None

__all__ = [
    "Answer",
    "Conversion",
    "Evaluation",
    "Function",
    "Jacobian",
    "Leaf",
    "Merger",
    "Model",
    "Report",
    "Sampler",
    "Study",
    "__version__",
    "match_headers",
]
__version__: str

def command(arguments: list[str]) -> int: ...
def match_headers(headers: Sequence[str], params: Sequence[str], others: Sequence[str]) -> list[tuple[int | None, str]]:
    """For each header, its position among `params` and its unit, as `--cases` reads them."""

@final
class Leaf:
    """One number of a declaration, such as `isp`, `flow[Day]` or `tank.level`."""

    @property
    def name(self) -> str: ...
    @property
    def declaration(self) -> str: ...
    @property
    def kind(self) -> Literal["quantity", "int", "bool", "label", "datetime"]: ...
    @property
    def si_unit(self) -> str:
        """In base symbols, such as `kg*m/s^2` or `rad`; empty for a pure number."""
    @property
    def unit(self) -> str:
        """The display unit, or else the SI unit."""
    @property
    def scale(self) -> float:
        """One step of `unit` in SI, or the reference of a level."""
    @property
    def conversion(self) -> Conversion:
        """From `unit` to SI."""
    @property
    def min(self) -> _Scalar | None: ...
    @property
    def max(self) -> _Scalar | None: ...
    @property
    def default(self) -> _Scalar | None: ...
    @property
    def labels(self) -> list[str]: ...
    @property
    def time_scale(self) -> str | None: ...
    @property
    def is_assertion(self) -> bool: ...

@final
class Conversion:
    """How numbers in some unit become SI."""

    def __new__(cls, scale: float) -> Self: ...
    @property
    def factor(self) -> float | None:
        """What it multiplies by, if that is all that it does."""
    @property
    def is_level(self) -> bool: ...
    def invert(self, floats: bytes) -> bytearray:
        """From SI to the unit, for packed floats."""
    def apply(self, number: float) -> float: ...

@final
class Model:
    """A checked model, with its source files and the data of its empirical laws."""

    @staticmethod
    def from_file(
        path: _Path, overrides: _Overrides, root: _Path | None = None, dialect: str | None = None
    ) -> Model: ...
    @staticmethod
    def from_source(name: str, text: str, overrides: _Overrides, dialect: str | None = None) -> Model: ...
    @staticmethod
    def from_bytes(data: bytes) -> Model: ...
    def to_bytes(self) -> bytes: ...
    def with_overrides(self, overrides: _Overrides) -> Model: ...
    def overrides_for(self, values: Sequence[tuple[Leaf, _Scalar]]) -> list[tuple[str, str]]:
        """An override for each param that has a leaf in `values`. Its other leaves keep their defaults."""
    def with_data(self, study: Study) -> Model:
        """The model with the data files that the laws of `study` name too."""
    def warnings(self) -> list[str]: ...
    def files(self) -> list[tuple[str, str]]:
        """The path and text of each source file, the entry file first."""
    def params(self) -> list[Leaf]: ...
    def outputs(self, outputs: _Outputs) -> list[Leaf]:
        """The outputs, and then the assertions."""
    def conversion(self, leaf: Leaf, unit: str) -> Conversion:
        """Reads a unit as `--cases` does, `degC` and `%` too. Another dimension is refused."""
    def read_cells(self, leaf: Leaf, cells: Sequence[str], unit: str) -> list[_Scalar | str]:
        """Reads texts as `--cases` does under a header with `unit`. A str says why one is bad."""
    def run(self, engine: str) -> Evaluation: ...
    def function(self, inputs: Sequence[str], outputs: _Outputs, engine: str) -> Function: ...
    def prove(self, outputs: Any, free: Sequence[str], budget: int | None = None) -> tuple[str, list[str]]:
        """The proof as JSON, and its warnings."""
    def ask(
        self, question: str, study: Study, columns: Sequence[tuple[str, NDArray[Any]]], progress: _Progress
    ) -> Answer:
        """`question` is the name of a command. Only a fit has `columns`, unless it reads a file."""
    def jacobian(self, inputs: Sequence[str], outputs: _Outputs, engine: str) -> Jacobian: ...
    def compare(self, old: Model, study: Study, progress: _Progress) -> Answer: ...
    def sampler(self, study: Study) -> Sampler: ...

@final
class Answer:
    def json(self) -> str: ...
    def text(self) -> str: ...
    def html(self, title: str, command: str) -> str: ...
    @property
    def is_success(self) -> bool: ...
    def overrides(self) -> list[tuple[str, str]]:
        """Those of the point that was found; of a front, the first."""
    def residuals(self) -> list[tuple[str, bytes]]: ...
    def save(self, path: _Path) -> None: ...

@final
class Jacobian:
    def leaves(self) -> tuple[list[Leaf], list[Leaf]]:
        """The inputs and the outputs."""
    def call(self, point: Sequence[float]) -> tuple[bytes, list[str]]:
        """The values and then the rows of slopes, as floats, and where slopes are missing."""

@final
class Study:
    """The options of a run. It pickles, with the folder of each law."""

    def __new__(
        cls, texts: Sequence[tuple[str, str]], outputs: _Outputs, details: bool, folders: Sequence[_Path | None]
    ) -> Self: ...
    def __getnewargs__(self) -> tuple[Any, ...]: ...
    def over(self, file: _Path | None, overrides: _Overrides) -> tuple[Study, _Overrides]:
        """These options and values, laid over those of a study file."""
    def on_worker(self) -> Study:
        """The study with one thread, unless it gives a number."""
    def text(self, name: str) -> str | None:
        """The value of an option, if it is given; of a list, the last."""
    @property
    def design(self) -> tuple[int, int, str, list[float]]:
        """The samples, seed, method and quantiles, with their defaults."""
    @property
    def outputs(self) -> list[str] | Literal[True] | None: ...
    @property
    def details(self) -> bool: ...

@final
class Evaluation:
    def json(self) -> str: ...
    def text(self) -> str: ...
    @property
    def is_success(self) -> bool: ...

@final
class Function:
    """A model compiled for chosen inputs and outputs. Threads may share it."""

    @property
    def inputs(self) -> list[Leaf]: ...
    @property
    def outputs(self) -> list[Leaf]: ...
    def call(self, values: Sequence[_Scalar]) -> tuple[list[_Scalar | None], list[tuple[str, str]]]:
        """The outputs at one point, and the name and message of each failure."""
    def evidence(self, values: Sequence[_Scalar]) -> list[str]:
        """The evidence for each failure of that call."""
    def columns(
        self,
        rows: int,
        inputs: Sequence[tuple[NDArray[Any] | _Scalar, Conversion | None]],
        threads: int | None,
    ) -> tuple[
        list[tuple[NDArray[Any], NDArray[Any] | None]],
        NDArray[Any],
        NDArray[Any],
        list[tuple[str, str]],
    ]:
        """Evaluates rows. An input is one value for all, or a flat array with any stride.

        Arrays are float64 for quantities, int64, bool, uint32 for labels, and int64 of shape
        `(rows, 2)` for datetimes. Gives `(outputs, failed_rows, causes, messages)`. An output is
        its values and whether each is present; that is None if all are, and for a quantity, which
        is NaN where absent. Failure `i` is in row `failed_rows[i]`, and `messages[causes[i]]` is
        its name and message. Rows ascend, and repeat if they have several failures.
        """

@final
class Sampler:
    def run(self, progress: _Progress = None, out: _Path | None = None) -> Report: ...
    def run_shard(self, k: int, n: int, progress: _Progress = None) -> bytes: ...
    def shard_samples(self, k: int, n: int) -> tuple[int, int]:
        """The shard's first sample, and the one after its last."""
    def warnings(self) -> list[str]: ...
    def replay(self, sample: int) -> Evaluation: ...

@final
class Merger:
    def __new__(cls) -> Self: ...
    def add(self, name: str, shard: bytes) -> None: ...
    def finish(self) -> Report: ...

@final
class Report:
    def json(self) -> str: ...
    def histograms(self) -> dict[str, tuple[list[float], list[int]]]:
        """The edges and counts of each output that has a histogram."""
    def html(self, model: Model, study: Study, title: str, command: str) -> str:
        """Most of its charts need the option `details`."""
    def is_accepted(self, study: Study) -> bool: ...
    def gate(self, study: Study) -> tuple[float, float, bool] | None:
        """The limit on the failure rate, the upper bound, and whether the run passed."""
