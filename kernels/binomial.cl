// Exact binomials without a table, in 32-bit limbs.
//
// A cursor holds (a + b)! / (a! b!) at a point (a, b) of Pascal's lattice. A step along either
// axis multiplies by one small integer and divides exactly by another. Factors are gathered
// until they fill a limb, so a pass over the number does several steps. Between calls the value
// is always a whole binomial: a long walk can stop anywhere and go on in a later launch.
//
// The number needs two limbs more than the largest binomial it will hold.

typedef struct {
    uint a, b, used;
} cursor_t;

INLINE uint gap(uint a, uint b)
{
    return a < b ? b - a : a - b;
}

// Returns the new length.
INLINE uint multiply(number x, uint used, uint factor)
{
    ulong carry = 0;
    for (uint j = 0; j < used; j++) {
        carry += (ulong)LIMB(x, j) * factor;
        LIMB(x, j) = (uint)carry;
        carry >>= 32;
    }
    LIMB(x, used) = (uint)carry;
    return used + (carry != 0);
}

// GPUs have no divide instruction, and an exact quotient needs none: multiply by the inverse of
// the divisor's odd part modulo 2^32, from the low limb up. Returns the new length.
INLINE uint divide_exactly(number x, uint used, uint divisor)
{
    uint twos = 31 - leading_zeros(divisor & -divisor), odd = divisor >> twos;
    uint inverse = (3 * odd) ^ 2;  // right in 5 bits; each round doubles that
    for (uint round = 0; round < 3; round++)
        inverse *= 2 - odd * inverse;

    uint borrow = 0, limb = LIMB(x, 0);
    for (uint j = 0; j < used; j++) {
        uint above = j + 1 < used ? LIMB(x, j + 1) : 0;
        uint shifted = (uint)(((ulong)above << 32 | limb) >> twos);
        uint quotient = (shifted - borrow) * inverse;
        borrow = (uint)((ulong)quotient * odd >> 32) + (shifted < borrow);
        LIMB(x, j) = quotient;
        limb = above;
    }
    return used_limbs(x, used);
}

// Moves coordinate `own` towards `goal` by at most `*steps`, which it counts down.
INLINE uint walk_axis(number value, uint used, uint *own, uint other, uint goal, uint *steps)
{
    uint at = *own, distance = MIN(*steps, gap(at, goal));
    if (distance == 0)
        return used;
    bool rising = at < goal;
    uint up = 1, down = 1;
    for (uint step = 0; step < distance; step++) {
        uint larger = rising ? ++at : at--;
        uint factor = rising ? larger + other : larger, divisor = rising ? larger : larger + other;
        bool down_is_full = (ulong)down * divisor > UINT_MAX;
        if (down_is_full || (ulong)up * factor > UINT_MAX) {
            used = multiply(value, used, up);
            up = 1;
        }
        if (down_is_full) {
            used = divide_exactly(value, used, down);
            down = 1;
        }
        up *= factor;
        down *= divisor;
    }
    *own = at;
    *steps -= distance;
    return divide_exactly(value, multiply(value, used, up), down);
}

// Takes at most `steps` steps towards (a, b); returns whether it has arrived.
INLINE bool walk(cursor_t *cursor, number value, uint a, uint b, uint steps)
{
    uint from_a = cursor->a, from_b = cursor->b, used = cursor->used;
    // Both edges of the lattice are all ones, so a distant goal is nearer from there.
    if (MIN(a, b) < (ulong)gap(a, from_a) + gap(b, from_b)) {
        clear(value, used);
        LIMB(value, 0) = used = 1;
        from_a = a <= b ? 0 : a;
        from_b = a <= b ? b : 0;
    }
    // Falling before rising keeps the value below the larger of its two ends.
    used = walk_axis(value, used, &from_a, from_b, MIN(a, from_a), &steps);
    used = walk_axis(value, used, &from_b, from_a, b, &steps);
    used = walk_axis(value, used, &from_a, from_b, a, &steps);
    cursor->a = from_a;
    cursor->b = from_b;
    cursor->used = used;
    return from_a == a && from_b == b;
}
