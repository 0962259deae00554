// Unsigned integers of any length, in global memory, least significant limb first.
//
//   LIMB_BITS  32 or 64
//
// Limbs above a number's used length are zero, so an operation may span more than it needs.

#if LIMB_BITS == 64
typedef ulong limb_t;
#else
typedef uint limb_t;
#endif

typedef struct {
    __global limb_t *first;
    size_t stride;
} number;

#define LIMB(x, j) (x).first[(j) * (x).stride]

INLINE number contiguous(__global const limb_t *first)
{
    number x = {(__global limb_t *)first, 1};
    return x;
}

// One of the `slots` numbers that each work-item owns in `pool`.
INLINE number own_number(__global limb_t *pool, uint slot, uint slots, uint limbs)
{
#if GPU
    size_t items = get_global_size(0);
    number x = {pool + items * slot * limbs + get_global_id(0), items};
    return x;
#else
    return contiguous(pool + (get_global_id(0) * slots + slot) * limbs);
#endif
}

// The length without leading zero limbs, but at least 1.
INLINE uint used_limbs(number x, uint limbs)
{
    while (limbs > 1 && LIMB(x, limbs - 1) == 0)
        limbs--;
    return limbs;
}

// The top limb's worth of bits of x, shifted so that the highest is set; 0 for zero.
INLINE limb_t leading_bits(number x, uint used, uint *bit_length)
{
    limb_t top = LIMB(x, used - 1), next = LIMB(x, used - 1 - (used > 1)) * (used > 1);
    uint zeros = leading_zeros(top | 1);
    *bit_length = used * LIMB_BITS - zeros;
    // Two shifts, because a shift by the whole width would do nothing.
    return top << zeros | next >> 1 >> (LIMB_BITS - 1 - zeros);
}

INLINE bool less(number x, number y, uint limbs)
{
    uint j = limbs - 1;
    while (j > 0 && LIMB(x, j) == LIMB(y, j))
        j--;
    return LIMB(x, j) < LIMB(y, j);
}

INLINE void clear(number x, uint limbs)
{
    for (uint j = 0; j < limbs; j++)
        LIMB(x, j) = 0;
}

INLINE void copy(number to, number from, uint limbs)
{
    for (uint j = 0; j < limbs; j++)
        LIMB(to, j) = LIMB(from, j);
}

INLINE void add(number sum, number x, number y, uint limbs)
{
    limb_t carry = 0;
    for (uint j = 0; j < limbs; j++) {
        limb_t a = LIMB(x, j), partial = a + LIMB(y, j), total = partial + carry;
        LIMB(sum, j) = total;
        carry = (partial < a) | (total < partial);
    }
}

INLINE limb_t subtract_limb(limb_t a, limb_t b, limb_t *borrow, bool reflect)
{
    limb_t partial = a - b, difference = partial - *borrow;
    *borrow = (a < b) | (partial < *borrow);
    return difference ^ (reflect ? ~(limb_t)0 : 0);
}

// x - y, or with `reflect` its complement y - 1 - x: the place of x counted from the far end of
// a list of y things, which is how both revolving-door and lex order turn a list around.
INLINE void subtract(number difference, number x, number y, uint limbs, bool reflect)
{
    limb_t borrow = 0;
    for (uint j = 0; j < limbs; j++)
        LIMB(difference, j) = subtract_limb(LIMB(x, j), LIMB(y, j), &borrow, reflect);
}
