/* A normalizer as it would be in firmware. To fly it beside the built-in ones:
 *
 *     cc -O2 -shared -fPIC -o libmine.so examples/normalizer.c -lm
 *     groundstation demo --normalizer mine=./libmine.so:renormalize
 */
#include <math.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

static void scale_to_unit(float v[3])
{
    float scale = 1.0f / sqrtf(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    for (int i = 0; i < 3; i++)
        v[i] *= scale;
}

static void cross(const float a[3], const float b[3], float result[3])
{
    result[0] = a[1] * b[2] - a[2] * b[1];
    result[1] = a[2] * b[0] - a[0] * b[2];
    result[2] = a[0] * b[1] - a[1] * b[0];
}

/* Keeps the direction of the z row, which holds the tilt, and squares the other two up to it. */
EXPORTED void renormalize(float m[9])
{
    float *x = m, *y = m + 3, *z = m + 6;
    scale_to_unit(z);
    cross(y, z, x);
    scale_to_unit(x);
    cross(z, x, y);
}
