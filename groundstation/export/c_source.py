"""A normalizer with its step, or the quaternion's step, as one self-contained file of C for firmware."""

import re
import textwrap
from importlib.resources import files
from typing import NamedTuple

from cy_core.normalizers.methods import NORMALIZERS, describe
from groundstation import __version__
from groundstation.export.cython_to_c import c_name, comment, translate

QUATERNION = "quaternion"
EXPORTABLE = (*NORMALIZERS, QUATERNION)
QUATERNION_STEP, QUATERNION_TO_MATRIX = "dcm_step_quaternion", "dcm_quaternion_to_matrix"


class _Routine(NamedTuple):
    """A function that the firmware calls."""

    name: str
    parameters: str
    about: str
    body: str

    @property
    def signature(self) -> str:
        return f"void {self.name}({self.parameters})"

    @property
    def call(self) -> str:
        arguments = re.findall(r"(\w+)\[", self.parameters)
        return f"{self.name}({', '.join(arguments)});"

    @property
    def definition(self) -> str:
        body = textwrap.indent(self.body, "    ")
        return f"{comment(self.about)}\nDCM_API {self.signature}\n{{\n{body}\n}}"


_FILE = """\
/* {title}.
 * From dcm-groundstation {version} (GPL-3.0-or-later): groundstation export-c {arguments}
 *
 * This is C99 and C++ alike, uses only float and the stack, and keeps no state. Paste it above the
 * code that calls it, or #include it, or compile it apart, as a .c or .cpp file beside an Arduino
 * sketch is. If it is compiled apart, declare it like this (in C, leave out extern "C"):
 *
{declarations}
 *
 * In each pass of the loop, with the gyro's rad/s about the forward, right and down axes:
 *
{usage}
 *
{notes}
 */
#ifndef {guard}
#define {guard}

#include <float.h>
#include <math.h>

#ifndef DCM_API
#ifdef __cplusplus
#define DCM_LINKAGE extern "C"
#else
#define DCM_LINKAGE
#endif
#if defined(_WIN32) || defined(__CYGWIN__)
#define DCM_API DCM_LINKAGE __declspec(dllexport)
#elif defined(__GNUC__)
/* Weak, so that it links even where it is both included and compiled apart. */
#define DCM_API DCM_LINKAGE __attribute__((weak))
#else
#define DCM_API DCM_LINKAGE
#endif
#endif

{prototypes}

/* In a namespace, the Arduino IDE does not move prototypes above the types that they need. */
#ifdef __cplusplus
namespace {namespace} {{
#endif

{code}

#ifdef __cplusplus
}}
#endif

#endif
"""

_MATRIX_NOTES = """\
m is a direction cosine matrix, row by row, that takes body axes to earth axes. Start it as the
identity. Where there is no answer, as for parallel rows or a value that is not finite, the
result is NaN: test for that, and align again.

Built with -ffp-contract=off, and without -ffast-math, it gives the same bits as the ground
station's float32 lane. To fly the normalizer there:

    cc -O2 -ffp-contract=off -shared -fPIC -o libmine.so mine.c -lm
    groundstation demo --normalizer mine=./libmine.so:{symbol}

Below, x, y and z are the rows of m. Sections and equations are those of the AeroQuad's note on
matrix normalization, corrected."""

_QUATERNION_NOTES = """\
q is a unit quaternion, scalar first, that takes body axes to earth axes. Start it as
{1, 0, 0, 0}. Form the matrix only where you need it. A q of zero, or a value that is not finite,
gives NaN: test for that, and align again."""

_STEPS = {
    "first-order": "dcm_first_order_step(dcm_load(m), angle)",
    "second-order": "dcm_product(dcm_load(m), dcm_second_order(angle))",
    "exact": "dcm_product(dcm_load(m), dcm_rodrigues(angle))",
}

_INLINE = """\
/* Structs go by value, which costs nothing only when every helper is inlined. */
#ifdef __GNUC__
#define DCM_INLINE static inline __attribute__((always_inline, unused))
#else
#define DCM_INLINE static inline
#endif"""

_BUILDERS = """\
DCM_INLINE DcmVec3 dcm_vec3(float x, float y, float z)
{
    DcmVec3 v = {x, y, z};
    return v;
}

DCM_INLINE DcmMat3 dcm_mat3(DcmVec3 x, DcmVec3 y, DcmVec3 z)
{
    DcmMat3 m = {x, y, z};
    return m;
}

DCM_INLINE DcmMat3 dcm_load(const float m[9])
{
    return dcm_mat3(dcm_vec3(m[0], m[1], m[2]),
                    dcm_vec3(m[3], m[4], m[5]),
                    dcm_vec3(m[6], m[7], m[8]));
}

DCM_INLINE void dcm_store(float m[9], DcmMat3 rows)
{
    m[0] = rows.x.x, m[1] = rows.x.y, m[2] = rows.x.z;
    m[3] = rows.y.x, m[4] = rows.y.y, m[5] = rows.y.z;
    m[6] = rows.z.x, m[7] = rows.z.y, m[8] = rows.z.z;
}"""

_UNCHECKED = """\
/* Define DCM_UNCHECKED to save the time of this test. Every matrix that passes it keeps its bits. */
#ifdef DCM_UNCHECKED
#define dcm_answerable(m) 1.0f
#else
{code}
#endif"""

# The quaternion's lane holds a matrix, so there is no kernel to translate these from.
_QUATERNION_ROUTINES = (
    _Routine(
        QUATERNION_STEP,
        "float q[4], const float turn[3]",
        "Multiplies q by (1, turn / 2) from the right, and scales it to unit length.",
        """\
float a = 0.5f * turn[0], b = 0.5f * turn[1], c = 0.5f * turn[2];
float w = q[0] - q[1] * a - q[2] * b - q[3] * c;
float x = q[1] + q[0] * a + q[2] * c - q[3] * b;
float y = q[2] + q[0] * b + q[3] * a - q[1] * c;
float z = q[3] + q[0] * c + q[1] * b - q[2] * a;
float k = 1.0f / sqrtf(w * w + x * x + y * y + z * z);
q[0] = k * w, q[1] = k * x, q[2] = k * y, q[3] = k * z;""",
    ),
    _Routine(
        QUATERNION_TO_MATRIX,
        "const float q[4], float m[9]",
        "The direction cosine matrix of a unit quaternion, row by row.",
        """\
float x2 = q[1] + q[1], y2 = q[2] + q[2], z2 = q[3] + q[3];
float wx = q[0] * x2, wy = q[0] * y2, wz = q[0] * z2;
float xx = q[1] * x2, xy = q[1] * y2, xz = q[1] * z2;
float yy = q[2] * y2, yz = q[2] * z2, zz = q[3] * z2;
m[0] = 1.0f - (yy + zz), m[1] = xy - wz, m[2] = xz + wy;
m[3] = xy + wz, m[4] = 1.0f - (xx + zz), m[5] = yz - wx;
m[6] = xz - wy, m[7] = yz + wx, m[8] = 1.0f - (xx + yy);""",
    ),
)


def normalizer_symbol(method: str) -> str:
    return f"dcm_normalize_{method.replace('-', '_')}"


def step_symbol(step: str) -> str:
    return f"dcm_step_{step.replace('-', '_')}"


def c_source(method: str, step: str | None = None) -> str:
    """The file that `export-c` prints for one of EXPORTABLE. Raises ValueError for any other method.

    It defines `normalizer_symbol(method)`, and `step_symbol(step)` if a step is named. A quaternion has its
    own step, so `step` does not apply to it.
    """
    if method == QUATERNION:
        title = "quaternion: Steps a unit quaternion, so there is no matrix to normalize"
        return _file(title, QUATERNION, _QUATERNION_NOTES, [], list(_QUATERNION_ROUTINES))
    if method not in NORMALIZERS:
        raise ValueError(f"{method!r} cannot be exported as C: choose {', '.join(EXPORTABLE)}")
    folder = files("cy_core.normalizers")
    source = "".join((folder / name).read_text("utf-8") for name in ("vectors.pxi", "normalizers.pxi"))
    kernel = re.findall(rf'visit\(job, (\w+), "{method}"', source)[0]
    symbol, mending = normalizer_symbol(method), f"dcm_store(m, {c_name(kernel)}(dcm_load(m)));"
    needed, routines = [kernel], [_Routine(symbol, "float m[9]", "Mends m in place.", mending)]
    if step is not None:
        needed += re.findall(r"dcm_(?!load)(\w+)\(", _STEPS[step])
        routines.insert(0, _step(step))
    arguments = method if step is None else f"{method} --step {step}"
    title, notes = f"{method}: {describe(method)}", _MATRIX_NOTES.format(symbol=symbol)
    return _file(title, arguments, notes, _helpers(source, needed), routines)


def _step(step: str) -> _Routine:
    about = f"The {step} step, which comes before the normalizer."
    body = f"DcmVec3 angle = dcm_vec3(turn[0], turn[1], turn[2]);\ndcm_store(m, {_STEPS[step]});"
    return _Routine(step_symbol(step), "float m[9], const float turn[3]", about, body)


def _helpers(source: str, needed: list[str]) -> list[str]:
    definitions = translate(source, needed)
    types = [definitions.pop(name) for name in ("Vec3", "Mat3")]
    if "answerable" in definitions:
        definitions["answerable"] = _UNCHECKED.format(code=definitions["answerable"])
    return [_INLINE, *types, _BUILDERS, *definitions.values()]


def _file(title: str, arguments: str, notes: str, helpers: list[str], routines: list[_Routine]) -> str:
    usage = [routine.call for routine in routines]
    if "turn" in routines[0].parameters:
        usage.insert(0, "float turn[3] = {gx * dt, gy * dt, gz * dt};")
    else:
        usage.insert(0, "your own step, which turns m by the gyro, and then")
    name = re.sub(r"\W+", "_", f"dcm_export_{arguments}")
    return _FILE.format(
        title=title,
        version=__version__,
        arguments=arguments,
        declarations="\n".join(f' *     extern "C" {routine.signature};' for routine in routines),
        usage="\n".join(f" *     {line}" for line in usage),
        notes="\n".join(f" * {line}".rstrip() for line in notes.splitlines()),
        guard=name.upper(),
        namespace=name,
        prototypes="\n".join(f"DCM_API {routine.signature};" for routine in routines),
        code="\n\n".join([*helpers, *(routine.definition for routine in routines)]),
    )
