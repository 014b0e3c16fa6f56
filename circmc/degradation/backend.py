"""Runs PyMC's graphs as straight-line NumPy.

The graphs here are small, so compiling one with C or Numba takes longer than all of the sampling. This way
needs no compiler and no cache, and fits that run side by side share no lock.

A tensor of one element is held as a NumPy scalar, whatever its rank: that is many times faster to work with.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.link.basic import JITLinker
from pytensor.link.utils import fgraph_to_python
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.subtensor import (
    AdvancedIncSubtensor,
    AdvancedSubtensor,
    Subtensor,
    indices_from_subtensor,
)
from pytensor.tensor.type import TensorType
from scipy.special import expit

Function = Callable[..., Any]

# By the name of PyTensor's scalar operation.
_ELEMENTWISE: dict[str, Function] = {
    "Add": operator.add, "Sub": operator.sub, "Mul": operator.mul, "TrueDiv": operator.truediv,
    "Neg": operator.neg, "Pow": operator.pow, "Sqr": lambda x: x * x, "Sqrt": np.sqrt,
    "Exp": np.exp, "Log": np.log, "Log1p": np.log1p, "Sigmoid": expit,
    "Softplus": lambda x: np.logaddexp(0.0, x),
    "Second": lambda like, value: np.zeros(like.shape, value.dtype) + value,
    "GT": operator.gt, "GE": operator.ge, "LT": operator.lt, "LE": operator.le, "EQ": operator.eq,
}  # fmt: skip


@contextmanager
def numpy_backend() -> Iterator[Mode]:
    """Gives the mode to compile with. Meanwhile, nothing that PyMC evaluates by itself is compiled."""
    rewrites = RewriteDatabaseQuery(include=["fast_compile", "canonicalize"], exclude=["inplace", "fusion"])
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield Mode(_NumpyLinker(), rewrites)


class _NumpyLinker(JITLinker):
    def fgraph_convert(self, fgraph: Any, *_: Any, **options: Any) -> Function:
        def constant(value: Any, variable: Any, **_: Any) -> Any:
            return _packer(variable)(value)

        body = fgraph_to_python(fgraph, _function_of, type_conversion_fn=constant, **options)
        return _between(body, list(map(_packer, fgraph.inputs)), list(map(_unpacker, fgraph.outputs)))

    def jit_compile(self, fn: Function) -> Function:
        return fn

    def create_thunk_inputs(self, storage_map: dict[Any, list[Any]]) -> list[Any]:
        assert self.fgraph is not None
        return [storage_map[variable] for variable in self.fgraph.inputs]


def _function_of(op: Any, node: Any, **_: Any) -> Function:
    name = type(op.scalar_op).__name__ if isinstance(op, Elemwise) else ""
    if name == "Pow" and isinstance(node.inputs[1], Constant) and np.all(node.inputs[1].data == 2):
        return lambda value, _: value * value
    if name == "Switch" and _is_single(node.outputs[0]):
        return lambda condition, one, other: one if condition else other
    if function := _ELEMENTWISE.get(name):
        if len(node.inputs) > 2 and function in (operator.add, operator.mul):
            return lambda *values: reduce(function, values)
        return function
    if isinstance(op, Sum | DimShuffle) and _is_single(node.inputs[0]):
        return _unchanged
    if isinstance(op, Sum):
        axis = None if _is_single(node.outputs[0]) else op.axis
        return lambda value: np.add.reduce(value, axis)
    shape = node.outputs[0].type.shape if isinstance(op, DimShuffle) else (None,)
    if None not in shape and list(op.shuffle) == sorted(op.shuffle):
        return operator.methodcaller("reshape", shape)
    if isinstance(op, Subtensor) and all(isinstance(each, Constant) for each in node.inputs[1:]):
        numbers: list[Any] = [int(each.data) for each in node.inputs[1:]]
        index = indices_from_subtensor(numbers, op.idx_list)
        pack, unpack = _packer(node.outputs[0]), _unpacker(node.inputs[0])
        return lambda value, *_: pack(unpack(value)[index])
    vectors = all(each.ndim == 1 and not _is_single(each) for each in node.inputs)
    if isinstance(op, AdvancedSubtensor) and vectors and node.inputs[1].dtype.startswith("int"):
        return operator.getitem
    if (
        isinstance(op, AdvancedIncSubtensor)
        and vectors
        and not (op.set_instead_of_inc or op.ignore_duplicates)
    ):
        return lambda total, values, index: total + np.bincount(index, values, len(total))
    return _own_code(op, node)


def _own_code(op: Any, node: Any) -> Function:
    """Every operation has a Python version, which is right but slow."""

    def perform(*values: Any) -> list[Any]:
        cells = [[None] for _ in node.outputs]
        op.perform(node, values, cells)
        return [cell[0] for cell in cells]

    function = _between(perform, list(map(_unpacker, node.inputs)), list(map(_packer, node.outputs)))
    return function if len(node.outputs) > 1 else lambda *values: function(*values)[0]


def _between(function: Function, before: list[Function], after: list[Function]) -> Function:
    return lambda *values: list(map(operator.call, after, function(*map(operator.call, before, values))))


def _is_single(variable: Any) -> bool:
    return isinstance(variable.type, TensorType) and all(variable.type.broadcastable)


def _packer(variable: Any) -> Function:
    return operator.itemgetter((0,) * variable.ndim) if _is_single(variable) else _unchanged


def _unpacker(variable: Any) -> Function:
    if not _is_single(variable):
        return _unchanged
    dtype, rank = variable.dtype, variable.ndim
    return lambda value: np.array(value, dtype, ndmin=rank)


def _unchanged(value: Any) -> Any:
    return value
