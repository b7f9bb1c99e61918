"""Unit-checked engineering models, compiled to native code.

`load` gives a `Model`. Call it at one point, `evaluate` it over arrays or a data frame, `sample` it, or ask
it a question such as `optimize`.
"""

from ._answers import Budget, Comparison, Fit, Optimum, Reliability, Solution
from ._errors import CompileError, Diagnostic, EvaluationError, FileError, GraphcalError, InputError
from ._failures import Failure, Failures
from ._jacobian import Jacobian
from ._model import Model, load, loads
from ._names import Variable
from ._native import __version__
from ._proof import Proof, Verdict
from ._results import Evaluation, Result, Results
from ._summary import AssertionSummary, ErrorSummary, OutputSummary, SobolIndex, Summary

__all__ = [
    "AssertionSummary",
    "Budget",
    "Comparison",
    "CompileError",
    "Diagnostic",
    "ErrorSummary",
    "Evaluation",
    "EvaluationError",
    "Failure",
    "Failures",
    "FileError",
    "Fit",
    "GraphcalError",
    "InputError",
    "Jacobian",
    "Model",
    "Optimum",
    "OutputSummary",
    "Proof",
    "Reliability",
    "Result",
    "Results",
    "SobolIndex",
    "Solution",
    "Summary",
    "Variable",
    "Verdict",
    "__version__",
    "load",
    "loads",
]
