// The table engine: rank and unrank by exact look-ups.
//
// Level i of the table holds C(slack + i - 1, i) for slack in 0..n - k + 1, each as wide as the
// level's largest. Beside it a guide maps the length and leading bits of x to the largest slack
// that such an x can have. That is nearly always the answer or one above it; comparing whole
// entries settles it, so a coarse guide costs time and never correctness.
//
// A work-item takes RANKS_PER_ITEM ranks through each level together, so that on a CPU their
// loads overlap. A launch does the levels from `high` down to `low` + 1 (rank: upwards) and leaves
// x in `pool` for the next.

#define LIMB_BITS 64
#include "common.cl"
#include "limbs.cl"
#include "orders.cl"

typedef struct {
    uint first_limb, limbs, first_bucket, bucket_bits;
} level_t;

INLINE number entry(__global const ulong *table, level_t level, uint slack)
{
    return contiguous(table + level.first_limb + slack * level.limbs);
}

// Grows with x, like a float with `bucket_bits` bits of mantissa.
INLINE uint bucket(number x, uint used, level_t level)
{
    uint bit_length;
    ulong leading = leading_bits(x, used, &bit_length);
    return level.first_bucket + ((bit_length - 1) << level.bucket_bits)
        + (uint)(leading >> (63 - level.bucket_bits));
}

// One work-item per entry claims the buckets from its own up to the next entry's.
__kernel void fill_guide(
    uint first, uint stop, uint slacks, __global const level_t *levels,
    __global const ulong *table, __global uint *guide)
{
    uint index = first + (uint)get_global_id(0);
    if (index >= stop)
        return;
    level_t level = levels[1 + index / slacks];
    uint slack = index % slacks;
    number own = entry(table, level, slack), next = entry(table, level, slack + 1);
    uint from = bucket(own, used_limbs(own, level.limbs), level);
    uint to = bucket(next, used_limbs(next, level.limbs), level) + (slack + 1 == slacks);
    for (uint b = from; b < to; b++)
        guide[b] = slack;
}

INLINE number own_x(__global ulong *pool, uint lane, uint limbs)
{
    return own_number(pool, lane, RANKS_PER_ITEM, limbs);
}

// Finds the slack for x at this level and leaves in x the rank for the level below.
INLINE uint descend(
    number x, uint limbs, level_t level, __global const ulong *table,
    __global const uint *guide, bool revolving)
{
    uint used = used_limbs(x, limbs);
    uint slack = guide[bucket(x, used, level)];
    // The first step is often needed and the others seldom, so only they branch.
    slack -= less(x, entry(table, level, slack), used);
    while (less(x, entry(table, level, slack), used))
        slack--;
    subtract(x, x, entry(table, level, slack + revolving), min(used + 1, limbs), revolving);
    return slack;
}

__kernel void unrank(
    uint n, uint k, uint order, uint total, uint high, uint low,
    __global const level_t *restrict levels, __global const ulong *restrict table,
    __global ulong *restrict pool, __global const uint *restrict guide,
    __global const ulong *restrict ranks, ulong4 labels, __global item_t *restrict rows)
{
    size_t first = get_global_id(0) * RANKS_PER_ITEM;
    if (first >= total)
        return;
    shape_t shape = {n, k, order};
    uint lanes = min((uint)RANKS_PER_ITEM, total - (uint)first), limbs = levels[k].limbs;
    bool revolving = order == REVOLVING_DOOR;
    rows += first * k;

    if (high == k)
        for (uint lane = 0; lane < lanes; lane++)
            orient(own_x(pool, lane, limbs), contiguous(ranks + (first + lane) * limbs), shape,
                   entry(table, levels[k], n - k + 1), limbs);

    for (uint i = high; i > low; i--) {
        level_t level = levels[i];
        // Calls with a constant width compile to straight-line code.
#define DESCEND_ALL(width)                                                                   \
        for (uint lane = 0; lane < lanes; lane++) {                                          \
            level.limbs = width;                                                             \
            uint slack =                                                                     \
                descend(own_x(pool, lane, limbs), width, level, table, guide, revolving);    \
            write_element(rows + (size_t)lane * k, shape, labels, i, slack);                 \
        }
        if (level.limbs == 1)
            DESCEND_ALL(1)
        else if (level.limbs == 2)
            DESCEND_ALL(2)
        else
            DESCEND_ALL(level.limbs)
    }
}

__kernel void rank(
    uint n, uint k, uint order, uint total, uint high, uint low,
    __global const level_t *restrict levels, __global const ulong *restrict table,
    __global ulong *restrict pool, __global const item_t *restrict rows,
    __global ulong *restrict ranks)
{
    size_t first = get_global_id(0) * RANKS_PER_ITEM;
    if (first >= total)
        return;
    shape_t shape = {n, k, order};
    uint lanes = min((uint)RANKS_PER_ITEM, total - (uint)first), limbs = levels[k].limbs;
    rows += first * k;

    if (low == 0)
        for (uint lane = 0; lane < lanes; lane++)
            clear(own_x(pool, lane, limbs), limbs);

    for (uint i = low + 1; i <= high; i++) {
        level_t level = levels[i];
#define ASCEND_ALL(width)                                                                    \
        for (uint lane = 0; lane < lanes; lane++) {                                          \
            level.limbs = width;                                                             \
            number x = own_x(pool, lane, limbs);                                             \
            uint slack = read_slack(rows + (size_t)lane * k, shape, i);                      \
            if (order == REVOLVING_DOOR)                                                     \
                subtract(x, x, entry(table, level, slack + 1), width, true);                 \
            else                                                                             \
                add(x, x, entry(table, level, slack), width);                                \
        }
        if (level.limbs == 1)
            ASCEND_ALL(1)
        else
            ASCEND_ALL(level.limbs)
    }

    if (high == k)
        for (uint lane = 0; lane < lanes; lane++)
            orient(contiguous(ranks + (first + lane) * limbs), own_x(pool, lane, limbs), shape,
                   entry(table, levels[k], n - k + 1), limbs);
}
