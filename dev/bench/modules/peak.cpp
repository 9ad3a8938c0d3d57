// Nothing but independent fused multiply-adds, on the widest vectors that the CPU has.
#include <cstdint>

// There must be more chains than latency times pipes, and they must all fit in registers.
#if defined(__AVX512F__)
#include <immintrin.h>
using Lanes = __m512d;
constexpr int chains = 24;
#define FMA(sum, a, b) _mm512_fmadd_pd(a, b, sum)
#elif defined(__FMA__)
#include <immintrin.h>
using Lanes = __m256d;
constexpr int chains = 12;
#define FMA(sum, a, b) _mm256_fmadd_pd(a, b, sum)
#elif defined(__aarch64__)
#include <arm_neon.h>
using Lanes = float64x2_t;
constexpr int chains = 24;
#define FMA(sum, a, b) vfmaq_f64(sum, a, b)
#else
using Lanes = double __attribute__((vector_size(16)));
constexpr int chains = 12;
#define FMA(sum, a, b) ((sum) * (a) + (b))
#endif

// Returns the f64 operations made. `value` goes in and out so that none can be folded or dropped.
extern "C" __attribute__((visibility("default"))) std::uint64_t bench_fma(std::uint64_t rounds,
                                                                          double* value) {
  const Lanes factor = Lanes{} + *value;
  Lanes sums[chains];
#pragma GCC unroll 24
  for (int i = 0; i < chains; ++i) sums[i] = factor + static_cast<double>(i);
  for (std::uint64_t round = 0; round < rounds; ++round) {
#pragma GCC unroll 24
    for (Lanes& sum : sums) sum = FMA(sum, factor, factor);
  }
  Lanes total{};
#pragma GCC unroll 24
  for (const Lanes& sum : sums) total += sum;
  constexpr int lanes = sizeof(Lanes) / sizeof(double);
  for (int i = 0; i < lanes; ++i) *value += total[i];
  return 2 * lanes * chains * rounds;
}
