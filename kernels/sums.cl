// Dynamic programming over sums. A launch takes one value into account, for cells `first` up to
// `stop`, reading the table as it was and writing the table as it becomes.
//
// A table has a layer for each subset size, and `drop` is 1; or a single layer for subsets of
// any size, and `drop` is 0. A work-item takes `run` neighbouring cells.

#define LIMB_BITS 64
#include "common.cl"
#include "limbs.cl"

#define EACH_CELL                                                                   \
    uint cell = first + (uint)get_global_id(0) * run, end = MIN(cell + run, stop);  \
    for (uint layer = cell / width, place = cell % width; cell < end;               \
         cell++, place++, layer += place == width, place *= place != width)

// Which sums can be made. A cell is 64 sums, a bit each. When a sum is first reached, `earliest`
// receives `stamp`, from which the host can trace every subset that makes it.
__kernel void reach(
    uint first, uint stop, uint run, uint width, uint drop, uint value,
    __global const ulong *restrict before, __global ulong *restrict after, uint stamp,
    __global uint *restrict earliest)
{
    uint words = value / 64, bits = value % 64;
    EACH_CELL {
        ulong made = 0;
        if (layer >= drop && place >= words) {
            uint from = cell - drop * width - words;
            made = before[from] << bits;
            if (place > words)
                made |= before[from - 1] >> 1 >> (63 - bits);
        }
        after[cell] = before[cell] | made;
        for (ulong fresh = made & ~before[cell]; fresh; fresh &= fresh - 1)
            earliest[64 * cell + 63 - leading_zeros(fresh & -fresh)] = stamp;
    }
}

// In how many ways. A cell is one sum's count, of `limbs` limbs.
__kernel void count_ways(
    uint first, uint stop, uint run, uint width, uint drop, uint value,
    __global const ulong *restrict before, __global ulong *restrict after, uint limbs)
{
    EACH_CELL {
        number total = contiguous(after + cell * limbs);
        number without = contiguous(before + cell * limbs);
        if (layer >= drop && place >= value)
            add(total, without, contiguous(before + (cell - drop * width - value) * limbs), limbs);
        else
            copy(total, without, limbs);
    }
}
