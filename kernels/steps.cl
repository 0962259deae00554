// The successor of an ascending row c[0..k) of elements below n, in each order. After the last
// row, c stays as it is.
//
//   ROW_SPACE  the address space of c
//   ROW        the type of its elements
//   UNROLL     a pragma, or nothing. With a constant k, unrolling leaves no index to compute at
//              run time, and a private row can live in registers.

// Columns rise and fall alternately, the last one rising. The lowest that can move does, and
// the column below it goes to the near end of its new range. Returns (removed, added).
INLINE uint2 step_revolving_door(ROW_SPACE ROW *c, uint n, uint k)
{
    UNROLL for (uint j = 0; j < k; j++) {
        uint old = c[j];
        if ((k - j) % 2) {
            if (old + 1 < (j + 1 < k ? (uint)c[j + 1] : n)) {
                c[j] = old + 1;
                if (j > 0)
                    c[j - 1] = old;
                return (uint2)(j > 0 ? j - 1 : old, old + 1);
            }
        } else if (old > j) {
            c[j] = old - 1;
            if (j > 0)
                c[j - 1] = j - 1;
            return (uint2)(old, j > 0 ? j - 1 : old - 1);
        }
    }
    return (uint2)(0, 0);
}

INLINE void step_colex(ROW_SPACE ROW *c, uint n, uint k)
{
    UNROLL for (uint j = 0; j < k; j++) {
        if ((uint)c[j] + 1 < (j + 1 < k ? (uint)c[j + 1] : n)) {
            c[j]++;
            UNROLL for (uint below = 0; below < j; below++)
                c[below] = below;
            return;
        }
    }
}

INLINE void step_lex(ROW_SPACE ROW *c, uint n, uint k)
{
    UNROLL for (uint back = 1; back <= k; back++) {
        if ((uint)c[k - back] < n - back) {
            c[k - back]++;
            UNROLL for (uint j = k - back + 1; j < k; j++)
                c[j] = c[j - 1] + 1;
            return;
        }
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
