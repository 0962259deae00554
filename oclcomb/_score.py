"""A score in the user's own OpenCL C, and its build for one space on one device."""

import hashlib
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from oclcomb._arguments import show
from oclcomb._engines.indexing import require_device_size
from oclcomb._engines.shape import ORDERS, Shape
from oclcomb._limits import MAX_SCORED_K
from oclcomb._runtime import C_TYPES, BuildError, DeviceError, Kernel, Out, Runtime, Source

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_RESERVED = re.compile(
    r"""c | N | K | defined
    | (u?(char|short|int|long)|half|float|double|bool)(2|3|4|8|16)?
    | auto|break|case|const|continue|default|do|else|enum|extern|for|goto|if|inline|register
    | restrict|return|signed|sizeof|static|struct|switch|typedef|union|unsigned|void|volatile|while
    | global|local|constant|private|generic|kernel|read_only|write_only|read_write|pipe|true|false
    | vec_step | (size|ptrdiff|u?intptr|sampler|event|image\dd\w*)_t""",
    re.VERBOSE,
)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)
_LOOP_OVER_ROW = re.compile(r"\bfor(?=\s*\([^;]*;[^;]*\bK\b[^;]*;)")
_MOST_UNROLLED_K = 16
_DIAGNOSTIC = re.compile(r"(error: )?\bscore:(\d+):\d+(?: <[^>]*>)?: (?:fatal )?(error: )?(.*)")
# Elements of all a group's rows, which some runtimes keep on one thread's stack.
_GROUP_ROW_CELLS = 2**14


class Score:
    """The body of an OpenCL C function that scores one row; lower is better.

    It sees ``c``, the row's K ascending positions in the population, counted from 0; the constants
    ``N`` and ``K``; and each entry of `data` by name: an array as a pointer to its elements in C
    order, a scalar as a value. It is code, and runs unchecked.

    :arg dtype: what it returns: float32, float64 or an integer type.
    """

    __module__ = "oclcomb"

    def __init__(
        self, source: str, data: Mapping[str, ArrayLike] | None = None, dtype: DTypeLike = "float32"
    ) -> None:
        if not isinstance(source, str):
            raise TypeError(f"source is {show(source)}; pass OpenCL C as a string")
        if "return" not in source or "\0" in source:
            raise ValueError(f"source is {show(source)}; pass statements that return the score")
        if not isinstance(data, Mapping | None):
            raise TypeError(f"data is {show(data)}; pass a dict from names to arrays")
        self._source = source
        self._data = {name: _checked_entry(name, value) for name, value in (data or {}).items()}
        self._dtype: np.dtype[Any] = np.dtype(dtype)
        if self._dtype not in C_TYPES:
            raise TypeError(f"dtype is {self._dtype}; use float32, float64 or an integer type")

    @property
    def source(self) -> str:
        return self._source

    @property
    def data(self) -> Mapping[str, NDArray[Any]]:
        """Read-only copies of what was passed."""
        return MappingProxyType(self._data)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._dtype

    def __repr__(self) -> str:
        return f"Score({show(self._source)}, data={list(self._data)}, dtype='{self._dtype}')"

    def __reduce__(self) -> tuple[Any, ...]:
        return Score, (self._source, self._data, self._dtype)


def _checked_entry(name: object, value: ArrayLike) -> NDArray[Any]:
    if not isinstance(name, str) or not _IDENTIFIER.fullmatch(name):
        raise ValueError(
            f"data has the name {show(name)}; use ASCII letters, digits and _, with a letter first"
        )
    if _RESERVED.fullmatch(name):
        raise ValueError(f"data has the name {name!r}, which is reserved; choose another")
    array = np.asarray(value)
    dtype = np.dtype(np.uint8) if array.dtype == bool else array.dtype.newbyteorder("=")
    if dtype not in C_TYPES or np.ma.is_masked(value):
        kind = "masked entries" if np.ma.is_masked(value) else array.dtype
        raise TypeError(f"data[{name!r}] holds {kind}; pass integers, float32 or float64")
    array = np.array(array, dtype, order="C")
    array.flags.writeable = False
    return array


def identity(score: Score) -> dict[str, Any]:
    """What makes two scores the same. Checkpoints depend on this staying as it is."""
    data = {
        name: [array.dtype.name, array.shape, hashlib.sha256(array.ravel().data).hexdigest()]
        for name, array in score.data.items()
    }
    return {"source": score.source, "dtype": score.dtype.name, "data": data}


def check_scorable(shape: Shape) -> None:
    require_device_size(shape, "a Score", "choose a smaller space")
    if shape.k > MAX_SCORED_K:
        raise ValueError(f"k is {shape.k}; a Score takes rows of at most {MAX_SCORED_K} elements")


class BuiltScore:
    """The kernels of search.cl around one score, with its data on the device."""

    def __init__(self, runtime: Runtime, score: Score, shape: Shape, replacement: bool) -> None:
        check_scorable(shape)
        typed = {"dtype": score.dtype, **{f"data[{n!r}]": a.dtype for n, a in score.data.items()}}
        for name, dtype in typed.items():
            if dtype == np.float64 and not runtime.tuning.fp64:
                raise DeviceError(
                    f"{name} is float64, which {runtime.device.name} lacks; use float32"
                )
        self.runtime, self.score, self.shape = runtime, score, shape
        self._source = _source(score, shape, replacement)
        self._group_size = min(runtime.group_size, _GROUP_ROW_CELLS // max(shape.k, 1))
        self.data = [runtime.upload(a) if a.ndim else a[()] for a in score.data.values()]

    def kernel(self, name: str) -> Kernel:
        try:
            return self.runtime.kernel(self._source, name, self._group_size)
        except BuildError as error:
            raise ValueError(_explain(self.score.source, error.log)) from None

    def evaluate(self, rows: NDArray[Any]) -> NDArray[Any]:
        """The scores of rows of the underlying space."""
        kernel, scores = self.kernel("score_rows"), np.empty(len(rows), self.score.dtype)
        for part in self.runtime.batches(len(rows), 4 * self.shape.k + 8, 1 + self.shape.k**2):
            given = rows[part].astype(np.uint32)
            count = len(given)
            self.runtime.launch(
                kernel, count, np.uint32(count), given, Out(scores[part]), *self.data
            )
        return scores


def _source(score: Score, shape: Shape, replacement: bool) -> Source:
    """The user's text comes last, with the library's macros gone, so neither disturbs the other."""
    element, returned = "int" if shape.n < 2**31 else "long", C_TYPES[score.dtype]
    types = [
        f"__global const {C_TYPES[a.dtype]} *" if a.ndim else f"const {C_TYPES[a.dtype]}"
        for a in score.data.values()
    ]
    internal = [f"data{j}" for j in range(len(types))]

    def parameters(names: list[str]) -> str:
        return "".join(f", {kind} {name}" for kind, name in zip(types, names, strict=True))

    defines: dict[str, int | str] = {
        "WIDTH": f"{shape.n}u",
        "K": shape.k,
        "ORDER": ORDERS.index(shape.order),
        "REPLACEMENT": int(replacement),
        "ELEMENT": element,
        "SCORE": returned,
        "INTEGER_SCORE": int(score.dtype.kind != "f"),
    }
    prologue = (
        f"#define DATA_PARAMETERS {parameters(internal)}\n"
        f"#define DATA_ARGUMENTS {''.join(f', {name}' for name in internal)}\n"
    )
    library = _MACRO.findall(prologue + Source("search.cl").text)
    hidden = {*library, *defines, "GPU", "GROUP_SIZE", *score.data} - {"K"}
    signature = f"{returned} oclcomb_score(const {element} *c{parameters([*score.data])})"
    epilogue = [
        *(f"#undef {name}" for name in sorted(hidden)),
        f"#define N {shape.n - (max(shape.k - 1, 0) if replacement else 0)}",
        '#pragma clang diagnostic error "-Wreturn-type"',
        '#pragma clang diagnostic error "-Wimplicit-function-declaration"',
        f"static inline {signature} {{",
        '#line 1 "score"',
        _with_unrolling(score.source, shape.k),
        "}\n",
    ]
    return Source("search.cl", prologue=prologue, epilogue="\n".join(epilogue)).define(**defines)


def _with_unrolling(source: str, k: int) -> str:
    """Asks for loops up to K to be unrolled, which PoCL never does by itself.

    Only then can the row stay in registers, and work on its slow columns leave the inner loop.
    """
    if k > _MOST_UNROLLED_K or "pragma" in source.lower():
        return source
    return _LOOP_OVER_ROW.sub('_Pragma("unroll") for', source)


def _explain(source: str, log: str) -> str:
    """The compiler's errors, each with the user's own line."""
    lines = source.rstrip().split("\n")
    errors: dict[str, None] = {}
    for before, line, after, message in _DIAGNOSTIC.findall(log):
        if before or after:
            number = min(int(line), len(lines))
            errors[f"line {number}: {message}\n    {lines[number - 1].strip()}"] = None
    return "score does not compile:\n" + ("\n".join(errors) or log)
