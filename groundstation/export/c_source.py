"""A built-in normalizer as one self-contained C99 file, for firmware."""

import re
from importlib.resources import files

from cy_core.normalizers.methods import NORMALIZERS, describe
from groundstation import __version__
from groundstation.export.cython_to_c import comment, translate

_STEPS = {
    "first-order": "first_order_step(load(m), angle)",
    "second-order": "product(load(m), second_order(angle))",
    "exact": "product(load(m), rodrigues(angle))",
}

_HEAD = """\
/* {method}: {description}.
 * From dcm-groundstation {version} (GPL-3.0-or-later), by `groundstation export-c`.
 *
 * {symbol} mends a direction cosine matrix in place. The matrix is row-major and takes
 * body axes to earth axes; x, y and z are its rows. Where there is no answer, as for parallel rows
 * or a value that is not finite, the result is NaN: test for that, and align again.
 *
 * It is C99, uses only float and the stack, and keeps no state. Built with -ffp-contract=off, and
 * without -ffast-math, it gives the same bits as the ground station's float32 lane. To fly it there:
 *
 *     cc -O2 -ffp-contract=off -shared -fPIC -o libmine.so mine.c -lm
 *     groundstation demo --normalizer mine=./libmine.so:{symbol}
 *
 * Sections and equations are those of the AeroQuad's note on matrix normalization, corrected.
 */
#include <float.h>
#include <math.h>

/* Structs go by value, which costs nothing only when every helper is inlined. */
#ifdef __GNUC__
#define DCM_INLINE static inline __attribute__((always_inline, unused))
#else
#define DCM_INLINE static inline
#endif

#ifdef _WIN32
#define DCM_API __declspec(dllexport)
#else
#define DCM_API
#endif"""

_BUILDERS = """\
DCM_INLINE Vec3 vec3(float x, float y, float z)
{
    Vec3 v = {x, y, z};
    return v;
}

DCM_INLINE Mat3 mat3(Vec3 x, Vec3 y, Vec3 z)
{
    Mat3 m = {x, y, z};
    return m;
}

DCM_INLINE Mat3 load(const float m[9])
{
    return mat3(vec3(m[0], m[1], m[2]), vec3(m[3], m[4], m[5]), vec3(m[6], m[7], m[8]));
}

DCM_INLINE void store(float m[9], Mat3 rows)
{
    m[0] = rows.x.x, m[1] = rows.x.y, m[2] = rows.x.z;
    m[3] = rows.y.x, m[4] = rows.y.y, m[5] = rows.y.z;
    m[6] = rows.z.x, m[7] = rows.z.y, m[8] = rows.z.z;
}"""

_UNCHECKED = """\
/* Define DCM_UNCHECKED to save the time of this test. Every matrix that passes it keeps its bits. */
#ifdef DCM_UNCHECKED
#define answerable(m) 1.0f
#else
{code}
#endif"""


def normalizer_symbol(method: str) -> str:
    return f"dcm_normalize_{method.replace('-', '_')}"


def step_symbol(step: str) -> str:
    return f"dcm_step_{step.replace('-', '_')}"


def c_source(method: str, step: str | None = None) -> str:
    """Defines `normalizer_symbol(method)`, and `step_symbol(step)` if a step is named."""
    if method not in NORMALIZERS:
        raise ValueError(f"{method!r} is not a built-in normalizer: choose {', '.join(NORMALIZERS)}")
    folder = files("cy_core.normalizers")
    source = "".join((folder / name).read_text("utf-8") for name in ("vectors.pxi", "normalizers.pxi"))
    kernel = re.findall(rf'visit\(job, (\w+), "{method}"', source)[0]
    symbol = normalizer_symbol(method)
    needed, routines = [kernel], [_routine(symbol, "float m[9]", f"store(m, {kernel}(load(m)));")]
    if step is not None:
        needed += re.findall(r"(?!load)\b(\w+)\(", _STEPS[step])
        text = f"The {step} step, which comes before the normalizer. `turn` is the gyro's rad/s times dt."
        body = "Vec3 angle = vec3(turn[0], turn[1], turn[2]);", f"store(m, {_STEPS[step]});"
        routine = _routine(step_symbol(step), "float m[9], const float turn[3]", *body)
        routines.append(f"{comment(text)}\n{routine}")

    definitions = translate(source, needed)
    types = [definitions.pop(name) for name in ("Vec3", "Mat3")]
    head = _HEAD.format(method=method, description=describe(method), version=__version__, symbol=symbol)
    if "answerable" in definitions:
        definitions["answerable"] = _UNCHECKED.format(code=definitions["answerable"])
    return "\n\n".join([head, *types, _BUILDERS, *definitions.values(), *routines]) + "\n"


def _routine(name: str, arguments: str, *statements: str) -> str:
    head = f"DCM_API void {name}({arguments})"
    return "\n".join([f"{head};", head, "{", *(f"    {statement}" for statement in statements), "}"])
