// The successor of an ascending row c[0..k) of elements below n, in each order. What follows the
// last row is not defined.
//
//   ROW_SPACE     the address space of c
//   ROW           the type of its elements
//   IN_REGISTERS  1 for a private row of constant length. Loops are then unrolled, and on a GPU
//                 never end early: that would leave an index computed at run time, and a spill.

#if IN_REGISTERS
#define UNROLL _Pragma("unroll")
#else
#define UNROLL
#endif

#if IN_REGISTERS && GPU
#define UNTIL(done) true
#else
#define UNTIL(done) !(done)
#endif

INLINE bool can_rise(ROW_SPACE const ROW *c, uint n, uint k, uint j)
{
    return (uint)c[j] + 1 < (j + 1 < k ? (uint)c[j + 1] : n);
}

// Columns rise and fall alternately, the last one rising. The lowest that can move does, and
// the column below it goes to the near end of its new range. Returns (removed, added).
INLINE uint2 step_revolving_door(ROW_SPACE ROW *c, uint n, uint k)
{
    uint2 swap = 0;
    bool moved = false;
    UNROLL for (uint j = 0; j < k && UNTIL(moved); j++) {
        bool rises = (k - j) % 2;
        uint old = c[j], next = rises ? old + 1 : old - 1;
        bool moves = !moved && (rises ? can_rise(c, n, k, j) : old > j);
        c[j] = moves ? next : old;
        if (j > 0)
            c[j - 1] = !moves ? (uint)c[j - 1] : rises ? old : j - 1;
        if (moves)
            swap = j == 0 ? (uint2)(old, next) : rises ? (uint2)(j - 1, next) : (uint2)(old, j - 1);
        moved |= moves;
    }
    return swap;
}

// The lowest column that can rise does, and those below it start again.
INLINE void step_colex(ROW_SPACE ROW *c, uint n, uint k)
{
    bool moved = false;
    UNROLL for (uint j = 0; j < k && UNTIL(moved); j++) {
        bool moves = can_rise(c, n, k, j);
        c[j] = moved ? (uint)c[j] : moves ? (uint)c[j] + 1 : j;
        moved |= moves;
    }
}

// The highest column that can rise does, and those above it follow close behind.
INLINE void step_lex(ROW_SPACE ROW *c, uint n, uint k)
{
    uint rising = k;
    UNROLL for (uint back = 1; back <= k && UNTIL(rising < k); back++)
        rising = rising == k && can_rise(c, n, k, k - back) ? k - back : rising;
    uint next = 0;
    UNROLL for (uint j = IN_REGISTERS ? 0 : rising; j < k; j++) {
        next = (j == rising ? (uint)c[j] : next) + 1;
        c[j] = j < rising ? (uint)c[j] : next;
    }
}

INLINE void step_row(ROW_SPACE ROW *c, uint n, uint k, uint order)
{
    if (order == REVOLVING_DOOR)
        step_revolving_door(c, n, k);
    else if (order == LEX)
        step_lex(c, n, k);
    else
        step_colex(c, n, k);
}
