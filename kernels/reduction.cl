// The paper's J and J', by a work-efficient reduction, and Newton's method on them.
//
// With d = c - i,   J = sum over p in 1..i of log2((d + p) / p) - log2 x,
//                   J' = sum over p in 1..i of 1 / ((d + p) ln 2).
//
// About i / log i work-items each take about log i terms (more, if the group is smaller), and a
// tree in local memory adds their results in O(log i) steps. Every function here that takes a
// `shared_tree` must be called by the whole group with the same arguments.
//
// A logarithm is kept as an integer plus a small real. Its error then depends on the number of
// terms alone, however many bits x has. These values only ever guess.
//
//   FP64  1 computes in double, 0 in float

#if FP64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
typedef ulong bits_t;
#define REAL_EPSILON DBL_EPSILON
#define LOG2_E M_LOG2E
#define MANTISSA_BITS 52
#define as_bits as_ulong
#define as_real as_double
#define TERMS_PER_PRODUCT 30  // factors below 2^32 that cannot overflow a real
#else
typedef float real;
typedef uint bits_t;
#define REAL_EPSILON FLT_EPSILON
#define LOG2_E M_LOG2E_F
#define MANTISSA_BITS 23
#define as_bits as_uint
#define as_real as_float
#define TERMS_PER_PRODUCT 3
#endif

#define MAX_ITERATIONS 48

typedef struct {
    int whole;
    real fraction;
} log_t;

typedef struct {
    int whole[GROUP_SIZE];
    real fraction[GROUP_SIZE], slope[GROUP_SIZE];
} tree_t;

// Without volatile, Intel's CPU compiler carries values across the barriers in odd-sized groups.
#if GROUP_SIZE == 1
typedef __local tree_t *shared_tree;
#else
typedef volatile __local tree_t *shared_tree;
#endif

// frexp for a positive normal value, without a call or a pointer: moves the exponent into
// `whole` and leaves a mantissa in [0.5, 1) in `fraction`.
INLINE log_t split(real value)
{
    bits_t exponent = (as_bits(value) >> MANTISSA_BITS) - (as_bits((real)0.5f) >> MANTISSA_BITS);
    log_t parts = {(int)exponent, as_real(as_bits(value) - (exponent << MANTISSA_BITS))};
    return parts;
}

// log2 of a positive x, from its top three limbs.
INLINE log_t logarithm(number x, uint used)
{
    real leading = (real)LIMB(x, used - 1);
    if (used > 1)
        leading += (real)LIMB(x, used - 2) * 0x1p-32f;
    if (used > 2)
        leading += (real)LIMB(x, used - 3) * 0x1p-64f;
    log_t parts = split(leading);
    log_t result = {(int)(used - 1) * 32 + parts.whole, log2(parts.fraction)};
    return result;
}

INLINE real log_ratio(log_t x, log_t y)
{
    return (real)(x.whole - y.whole) + (x.fraction - y.fraction);
}

// One work-item's share: the terms p in first..stop - 1. A sum of logarithms is the logarithm
// of a product, so the share costs one log2 and not one per term.
INLINE log_t sum_terms(real d, uint first, uint stop, real *slope)
{
    log_t sum = {0, 0};
    real mantissa = 1;
    *slope = 0;
    for (uint p = first; p < stop;) {
        real above = 1, derivative = 0, below = 1;
        for (uint end = MIN(p + TERMS_PER_PRODUCT, stop); p < end; p++) {
            real factor = d + (real)p;
            derivative = derivative * factor + above;
            above *= factor;
            below *= (real)p;
        }
        log_t parts = split(mantissa * (above / below));
        sum.whole += parts.whole;
        mantissa = parts.fraction;
        *slope += derivative / above;
    }
    sum.fraction = log2(mantissa);
    return sum;
}

// Returns J and sets *slope to J', alike in every work-item.
INLINE real evaluate_j(shared_tree tree, real d, uint i, log_t log_x, real *slope)
{
    uint lane = get_local_id(0);
    uint share = MAX(32 - leading_zeros(i), (i + GROUP_SIZE - 1) / GROUP_SIZE);
    uint active = GROUP_SIZE == 1 ? 1 : (i + share - 1) / share;

    if (lane < active) {
        real own_slope;
        log_t own = sum_terms(d, lane * share + 1, MIN(lane * share + share, i) + 1, &own_slope);
        tree->whole[lane] = own.whole;
        tree->fraction[lane] = own.fraction;
        tree->slope[lane] = own_slope;
    }
    sync_group(CLK_LOCAL_MEM_FENCE);

    do {
        uint kept = (active + 1) / 2;
        if (lane + kept < active) {
            real fraction = tree->fraction[lane] + tree->fraction[lane + kept];
            int carry = fraction < -1;
            tree->whole[lane] += tree->whole[lane + kept] - carry;
            tree->fraction[lane] = fraction + (real)carry;
            tree->slope[lane] += tree->slope[lane + kept];
        }
        active = kept;
        sync_group(CLK_LOCAL_MEM_FENCE);
    } while (active > 1);

    log_t total = {tree->whole[0], tree->fraction[0]};
    *slope = tree->slope[0] * LOG2_E;
    sync_group(CLK_LOCAL_MEM_FENCE);
    return log_ratio(total, log_x);
}

// The root d of J, starting from `d`. J is concave, so the iterates rise to the root from the
// second on.
INLINE real solve_j(shared_tree tree, real d, uint i, log_t log_x, uint *iterations)
{
    bool settled;
    uint count = 0;
    do {
        real slope, j = evaluate_j(tree, d, i, log_x, &slope);
        real next = fmax(d - j / slope, (real)0), step = fabs(next - d);
        // A step s leaves an error below s^2 / (2 (d + 1)); a hundredth is close enough. The
        // second test stops where rounding is all that is left.
        settled = step * step < (next + 1) * 0.02f || step < next * (64 * REAL_EPSILON);
        d = next;
    } while (++count < MAX_ITERATIONS && !settled);
    *iterations = count;
    return d;
}
