// The GPU kernels. With CITIES defined this file is the step; without, it is the join.
//
// No thread talks to another, so a host compiler can build the same source and run it thread by thread.
// NVRTC has no standard headers, hence the built-in type names.

typedef unsigned long long Index;

// A Sum holds two cells added together: the wide integers keep half their range free for that.
#if defined(CELL_UINT16)
typedef unsigned short Cell;
typedef unsigned int Sum;
#define CEILING 0xFFFFu
#elif defined(CELL_UINT32)
typedef unsigned int Cell;
typedef unsigned int Sum;
#define CEILING 0x7FFFFFFFu
#elif defined(CELL_UINT64)
typedef unsigned long long Cell;
typedef unsigned long long Sum;
#define CEILING 0x7FFFFFFFFFFFFFFFull
#elif defined(CELL_FLOAT64)
typedef double Cell;
typedef double Sum;
#define CEILING __longlong_as_double(0x7FF0000000000000ll)
#endif

__device__ inline Index thread_index() { return (Index)blockIdx.x * blockDim.x + threadIdx.x; }

#ifdef CITIES

// The weights of the edges into one city. The padding lets the compiler load 16 bytes at a time.
struct alignas(16) Edges {
    Sum from[(CITIES + 3) / 4 * 4];
};

// The rank of a set within a block. Narrow ones save many instructions.
#if FREE <= 34
typedef unsigned int Rank;
#else
typedef Index Rank;
#endif

// Three rows of addresses, one for each city: to read, to write, and to write prev. As an argument, they
// travel with the launch.
struct Columns {
    Index at[3 * CITIES];
};

__device__ inline Rank choose(const Rank* __restrict__ binomials, int n, int k) {
    return binomials[(n + 1) * (FREE + 1) + k];  // row 0, for n = -1, spares the lowest city a branch
}

// One thread extends one set: that of rank `set` among those with `ones` of the FREE cities.
extern "C" __global__ void step(
    const Sum* __restrict__ weights,
    const Rank* __restrict__ binomials,
    const Columns columns,
    Index prefix,
    int ones,
    Index sets
) {
    if (thread_index() >= sets) return;
    const Rank set = (Rank)thread_index();

    // Every loop over `costs` is unrolled, so that it lives in registers. A city outside the set costs
    // the ceiling, and so never wins.
    Sum costs[CITIES];
#pragma unroll
    for (int city = FREE; city < CITIES; city++) {
        costs[city] = prefix >> (city - FREE) & 1 ? ((const Cell*)columns.at[city])[set] : CEILING;
    }

    // Unrank from the top. A city's column leaves that city out of its sets, so each member above it
    // counts as one city lower and one place earlier: `above`. Those below count as they are: `below`.
    Index members = prefix << FREE;
    Rank below = set, above = 0;
    int left = ones;
#pragma unroll
    for (int city = FREE - 1; city >= 0; city--) {
        const Rank without = choose(binomials, city, left);
        costs[city] = CEILING;
        if (below >= without) {
            below -= without;
            costs[city] = ((const Cell*)columns.at[city])[above + below];
            above += choose(binomials, city - 1, --left);
            members |= 1ull << city;
        }
    }

    // By Pascal's rule, the set's index in the column of a city that it lacks is `set - above`.
    above = 0;
    left = ones;
#pragma unroll 1
    for (int city = CITIES - 1; city >= 0; city--) {
        if (members >> city & 1) {
            if (city < FREE) above += choose(binomials, city - 1, --left);
            continue;
        }
        const Edges edges = ((const Edges*)weights)[city];
        Sum best = CEILING;
        int prev = 255;
#pragma unroll
        for (int last = 0; last < CITIES; last++) {
            const Sum cost = costs[last] + edges.from[last];
            if (cost < best) {
                best = cost;
                prev = last;
            }
        }
        ((Cell*)columns.at[CITIES + city])[set - above] = (Cell)best;
        if (WITH_PREV) ((unsigned char*)columns.at[2 * CITIES + city])[set - above] = (unsigned char)prev;
    }
}

#else

// Both kernels take a row for each blockIdx.y, and leave one result for each thread of that row.

// The least of forward[i] + backward[length - 1 - i] over this thread's share of i, and the last such i.
extern "C" __global__ void meet(
    const Cell* __restrict__ forward,
    const Cell* __restrict__ backward,
    Index length,
    Cell* __restrict__ least,
    Index* __restrict__ indices
) {
    const Index thread = thread_index(), threads = (Index)gridDim.x * blockDim.x, row = blockIdx.y;
    Sum best = CEILING;
    Index found = 0;
    for (Index i = thread; i < length; i += threads) {
        const Sum cost = (Sum)forward[row * length + i] + backward[row * length + length - 1 - i];
        if (cost <= best) {
            best = cost;
            found = i;
        }
    }
    least[row * threads + thread] = (Cell)best;
    indices[row * threads + thread] = found;
}

// Boils the results of `meet` down to few enough to copy to the host.
extern "C" __global__ void fold(
    const Cell* __restrict__ costs,
    const Index* __restrict__ places,
    Index length,
    Cell* __restrict__ least,
    Index* __restrict__ indices
) {
    const Index thread = thread_index(), threads = (Index)gridDim.x * blockDim.x, row = blockIdx.y;
    Sum best = CEILING;
    Index found = 0;
    for (Index i = row * length + thread; i < (row + 1) * length; i += threads) {
        if (costs[i] < best || (costs[i] == best && places[i] > found)) {
            best = costs[i];
            found = places[i];
        }
    }
    least[row * threads + thread] = (Cell)best;
    indices[row * threads + thread] = found;
}

#endif
