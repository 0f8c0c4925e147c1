"""Slips that students make: what was written, what mends it, and what to look for.

A, B and C stand for any expression, and `sum` for `np.sum` too. Each of the function's variables
is tried as V, each array as X and Y, each mask as M and each number as N. The first slip that
mends an answer is named, so the most specific come first.
"""

_Slip = tuple[str, str, str]

_ARRAYS = "`or` or `and` between arrays, which need `|` and `&`"
_ORDER = "`{A}` and `{B}`, which are in the wrong order"
_ANEW = "an array that is changed in place, where a new one is needed"
_CHAIN = "a chain of comparisons, which arrays cannot do: join two with `&`"
_FILLING = "the order in which `reshape` fills an array, which is row by row"
_INTEGERS = "an array of integers, which drops the fractions of what is put into it"

_COMMON: list[_Slip] = [
    ("A[::-1]", "A", "a reversal too many"),
    ("A[:-B]", "A[: len(A) - B]", "a slice that ends at -0, and so is empty"),
    ("A[:-1]", "A[1:]", "which end of `{A}` is left out"),
    ("A[1:]", "A[:-1]", "which end of `{A}` is left out"),
    ("A[B:C]", "A[B : B + C]", "a length where the end of the slice belongs"),
    *(
        (f"{empty}(A)", "X.copy()", "an output that starts empty, and not as a copy of `{X}`")
        for empty in ("zeros", "zeros_like")
    ),
    *((f"A {sign} B", f"A {other} B", "a sign") for sign, other in ("+-", "-+")),
    *((f"A {sign}= B", f"A {other}= B", "a sign") for sign, other in ("+-", "-+")),
    ("A * B", "A / B", "a product that should be a quotient"),
    ("A *= B", "A /= B", "a product that should be a quotient"),
    ("A / B", "A * B", "a quotient that should be a product"),
    ("A /= B", "A *= B", "a quotient that should be a product"),
    *(
        (f"A {written} B", f"A {meant} B", f"`{written}` for `{meant}`")
        for pair in ("* @", "/ //", "& |", "^ **", "== !=", "or and")
        for written, meant in (pair.split(), pair.split()[::-1])
    ),
    ("A + B", "A & B", "`+` between masks, which asks for either and not for both"),
    ("A or B", "A | B", _ARRAYS),
    ("A and B", "A & B", _ARRAYS),
    ("not A", "~A", "`not` before an array, which needs `~`"),
    ("A <= B <= C", "(A <= B) & (B <= C)", _CHAIN),
    ("A < B < C", "(A < B) & (B < C)", _CHAIN),
    ("A is B", "A == B", "`is`, which never holds of NumPy's values"),
    ("A - B", "1 * A - B", "a difference of True and False, which NumPy needs as numbers"),
    *((f"A {sign} B", f"B {sign} A", _ORDER) for sign in "-/@"),
    ("A, B", "B, A", _ORDER),
    ("A[B]", "B[A]", _ORDER),
    ("A, B", "range(A, B)", "two numbers where a `range` between them belongs"),
    ("A ** B", "A", "a power too many: `{B}`"),
    ("A ** 2", "abs(A)", "a power where an absolute value belongs"),
    *(
        (f"A {sign} B", kept, f"a term or a factor too many: `{{{dropped}}}`")
        for sign in "+-*/@&|"
        for kept, dropped in ("AB", "BA")
    ),
    ("A * B * C", "A", "two factors too many: `{B}` and `{C}`"),
    *((f"A {sign}= B", "A = B", "a value that should replace the old one") for sign in "+-*/"),
    *((f"A {sign}= B", f"A = A {sign} B", _ANEW) for sign in "+-*/"),
    *(("A = B", f"A {sign}= B", "`=` where the old value should stay in") for sign in "+-"),
    *((f"{sign}A", "A", "a sign or a `~` too many") for sign in ("-", "~", "not ")),
    ("A(B)", "A * B", "a missing `*` after `{A}`"),
    ("A.T", "A", "a transpose too many"),
    ("A.T", "A.conj().T", "a transpose that lacks its conjugate"),
    ("A.H", "A.conj().T", "`.H`, which arrays do not have: conjugate, and transpose"),
    ("A.real", "A", "a real part that is taken too early"),
    ("abs(A)", "A ** 2", "an absolute value where a square belongs"),
    ("abs(A)", "A.real", "an absolute value where the real part belongs"),
    ("A @ A", "np.outer(A, A)", "one number where the matrix of all products belongs"),
    ("dot(A, A)", "np.outer(A, A)", "one number where the matrix of all products belongs"),
    ("len(A)", "np.linalg.norm(A)", "`len`, which counts, where a vector's length belongs"),
    ("len(A)", "np.sum(A == True)", "`len`, which counts the False too, where a sum belongs"),
    ("int(A)", "round(A)", "`int`, which rounds down"),
    ("solve(A, B)", "np.linalg.lstsq(A, B)[0]", "`solve`, which needs a square matrix"),
    ("reshape(A, B)", "np.reshape(A, B, order='F')", _FILLING),
    ("A.reshape(B, C)", "A.reshape(B, C, order='F')", _FILLING),
    ("triu_indices(A)", "np.triu_indices(A, 1)", "the diagonal, which is still in"),
    ("triu(A)", "np.triu(A, 1)", "the diagonal, which is still in"),
    ("range(A)", "range(1, A)", "the start of `range`"),
    ("range(A, B)", "range(A + 1, B)", "the start of `range`"),
]

_MISSING: list[_Slip] = [
    ("A", mended, "something that `{A}` is missing: " + words)
    for words, mended in {
        "a transpose": "A.T",
        "a square": "A ** 2",
        "a square root": "np.sqrt(A)",
        "an absolute value": "abs(A)",
        "a copy, so that the original stays as it is": "A.copy()",
        "a sign": "-A",
        "a factor of 2": "2 * A",
        "a division by 2": "A / 2",
        "`ravel`, since a column and a flat array broadcast to a matrix": "A.ravel()",
        "a `~`, which turns a mask round": "~A",
        "a slice that drops its last value": "A[:-1]",
        "a slice that drops its first value": "A[1:]",
        "`np.exp`, to undo the logarithm": "np.exp(A)",
        "`np.diag`, to go between a matrix and its diagonal": "np.diag(A)",
        "`np.unique`, so that each counts once": "np.unique(A)",
        "`.samples`, which holds the marks of the beats": "A.samples",
        "a median": "np.median(A)",
        "a mean": "np.mean(A)",
        "a sum": "np.sum(A)",
        "rounding, since samples are counted in whole numbers": "np.round(A).astype(int)",
        "`np.diff`, which turns positions into steps": "np.diff(A)",
        "`np.sign`, which keeps the direction and drops the size": "np.sign(A)",
    }.items()
]

_WITH_VARIABLES: list[_Slip] = [
    ("A", "V", "`{A}` where another variable belongs"),
    ("A", "len(X)", "`{A}` where the length of `{X}` belongs"),
    ("A", "A[M]", "all of `{A}`, where only the part that `{M}` picks belongs"),
    ("A", "A[~M]", "all of `{A}`, where only the part that `{M}` leaves belongs"),
    ("A", "A * N", "a missing factor `{N}`"),
    ("A", "A / N", "a missing division by `{N}`"),
    ("A", "A * max(X)", "`{A}`, which should be a share of the largest in `{X}`"),
    ("A", "X[A]", "`{A}`, which only says where, in place of what `{X}` holds there"),
    ("A", "A / len(X)", "a sum that should be a mean"),
    ("A", "A * X", "a missing factor `{X}`"),
    ("A", "A / X", "a missing division by `{X}`"),
    ("A", "np.linalg.norm(X)", "`{A}` where the length of the vector `{X}` belongs"),
    ("A", "np.mean(X)", "`{A}` where the mean of `{X}` belongs"),
    ("A", "abs(X).max()", "`{A}` where the largest absolute value of `{X}` belongs"),
    ("A", "A / np.linalg.norm(A)", "`{A}`, which is not scaled to length 1"),
    ("A", "A + V", "a missing term `{V}`"),
    ("A", "A - V", "a missing term `{V}`"),
    ("A", "X @ Y", "`{A}` where a dot product belongs"),
]

_TWINS = [  # functions that are taken for each other
    *(("sum", "mean"), ("mean", "median"), ("argmin", "argmax"), ("min", "max"), ("std", "var")),
    *(("zeros", "ones"), ("fftfreq", "rfftfreq"), ("hstack", "vstack"), ("floor", "ceil")),
    *(("min", "median"), ("min", "mean"), ("minimum", "maximum"), ("any", "all")),
    *(("argmax", "max"), ("argmin", "min"), ("argsort", "sort"), ("append", "extend")),
    *(("mean", "nanmean"), ("max", "nanmax"), ("mean", "max")),
    *(("cov", "corrcoef"), ("convolve", "correlate"), ("logical_and", "logical_or")),
]
_WITH_AXIS = {"sum", "mean", "median", "max", "min", "std", "norm", "fft", "rfft", "diff", "argmin"}
_SEVERAL = {"lstsq": 0, "find_peaks": 0, "where": 0, "polyfit": 0, "svd": 1}  # the part wanted
_OF_INTEGERS = {"array", "zeros", "zeros_like", "full"}  # may be of integers unnoticed
_FACTORS = (2, 4, 20, 200)  # by which a number may be too small or too large
