// Meet in the middle in bounded memory: all (a, b, c, d) from four ascending lists with
// low <= a + b + c + d <= high. No sum of two may overflow.
//
// The sums a + b and c + d are never stored whole. A task is an interval of each, small enough
// for a cache. One group puts the task's left sums into a hash table, then looks up its right
// sums. Keys drop the low `blur` bits, with 2^blur > high - low, so the partners of a right sum
// lie under at most two keys.
//
// A task with more than CAPACITY left sums, 4 CAPACITY right sums or `room` matches reports more
// than `room`, and the host splits it. Matches come in no particular order.
//
//   CAPACITY  a multiple of 4

#include "common.cl"

#define HEADS (2 * CAPACITY)

#if GROUP_SIZE == 1
#define fetch_add(counter, amount) ((*(counter) += (amount)) - (amount))
#else
#define fetch_add atomic_add
#endif

typedef struct {
    ulong sum;
    uint pair, next;  // a's index times the length of B, plus b's; the next entry, from 1
} entry_t;

// Of a group's work-items, `rows` take different elements of the short list, and `columns`
// share each element's stretch of the long list.
typedef struct {
    uint row, rows, column, columns;
} grid_t;

INLINE grid_t grid_for(uint short_length)
{
    uint rows = MIN(short_length, (uint)GROUP_SIZE), columns = GROUP_SIZE / rows;
    uint lane = get_local_id(0);
    grid_t grid = {lane < rows * columns ? lane / columns : short_length, rows, lane % columns, columns};
    return grid;
}

// How many of list[0..length) give less than `bound` when added to `offset`.
INLINE uint count_below(__global const ulong *list, uint length, ulong offset, ulong bound)
{
    if (list[0] + offset >= bound)
        return 0;
    if (list[length - 1] + offset < bound)
        return length;
    uint below = 0;
    while (length > 1) {
        uint step = length / 2;
        below += list[below + step] + offset < bound ? step : 0;
        length -= step;
    }
    return below + 1;
}

// This work-item's share of the elements of `list` that bring `offset` into `interval`: the
// first, and how many there are at a stride of grid.columns.
INLINE uint2 stretch(
    __global const ulong *list, uint length, ulong offset, ulong2 interval, grid_t grid)
{
    uint from = count_below(list, length, offset, interval.x) + grid.column;
    uint to = count_below(list, length, offset, interval.y + 1);
    return (uint2)(from, from < to ? (to - from - 1) / grid.columns + 1 : 0);
}

INLINE uint head_of(ulong key)
{
    return (uint)(key * 0x9E3779B97F4A7C15ul >> 40) % HEADS;
}

// `lengths` are those of A, B, C and D; a task is (left from, left to, right from, right to).
__kernel void join(
    uint4 lengths, __global const ulong *restrict A, __global const ulong *restrict B,
    __global const ulong *restrict C, __global const ulong *restrict D, ulong low, ulong high,
    uint blur, uint room, __global const ulong *restrict tasks, __global uint *heads,
    __global entry_t *entries, __global uint *restrict matches,
    __global uint *restrict match_counts)
{
    volatile __local uint lefts, rights, found;
    size_t group = get_group_id(0);
    uint lane = get_local_id(0);
    ulong2 left = (ulong2)(tasks[4 * group], tasks[4 * group + 1]);
    ulong2 right = (ulong2)(tasks[4 * group + 2], tasks[4 * group + 3]);
    heads += group * HEADS;
    entries += group * CAPACITY;
    matches += group * room * 2;

    for (uint j = lane; j < HEADS / 8; j += GROUP_SIZE)
        ((__global uint8 *)heads)[j] = 0;
    if (lane == 0)
        lefts = rights = found = 0;
    sync_group(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    grid_t grid = grid_for(lengths.x);
    for (uint a = grid.row; a < lengths.x; a += grid.rows) {
        uint2 share = stretch(B, lengths.y, A[a], left, grid);
        uint slot = fetch_add(&lefts, share.y);
        if (slot + share.y > CAPACITY)
            break;
        for (uint j = 0, b = share.x; j < share.y; j++, b += grid.columns, slot++) {
            entry_t entry = {A[a] + B[b], a * lengths.y + b, 0};
            __global uint *head = heads + head_of(entry.sum >> blur);
#if GROUP_SIZE == 1
            entry.next = *head;
            *head = slot + 1;
#else
            entry.next = atomic_xchg(head, slot + 1);
#endif
            entries[slot] = entry;
        }
    }
    sync_group(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);

    grid = grid_for(lengths.z);
    bool going = lefts > 0 && lefts <= CAPACITY;
    for (uint c = grid.row; going && c < lengths.z; c += grid.rows) {
        uint2 share = stretch(D, lengths.w, C[c], right, grid);
        going = fetch_add(&rights, share.y) + share.y <= 4 * CAPACITY;
        for (uint j = 0, d = share.x; going && j < share.y; j++, d += grid.columns) {
            ulong sum = C[c] + D[d], most = high - sum, least = MAX(low, sum) - sum;
            for (ulong key = least >> blur; key <= most >> blur; key++) {
                for (uint e = heads[head_of(key)]; e && going; e = entries[e - 1].next) {
                    ulong partner = entries[e - 1].sum;
                    if (partner < least || partner > most || partner >> blur != key)
                        continue;
                    uint slot = fetch_add(&found, 1u);
                    going = slot < room;
                    if (going) {
                        matches[2 * slot] = entries[e - 1].pair;
                        matches[2 * slot + 1] = c * lengths.w + d;
                    }
                }
            }
        }
    }
    sync_group(CLK_LOCAL_MEM_FENCE);

    if (lane == 0)
        match_counts[group] = lefts > CAPACITY || rights > 4 * CAPACITY ? UINT_MAX : found;
}
