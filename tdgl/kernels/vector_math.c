/* exp and pow for all lanes at once. The C library takes one number at a time, which would cost
   more than the rest of a kernel. Arguments outside the usual range are left to it. */

#define LN2 0.6931471805599453

static inline int any_lane(lane_bits marks) {
  long long any = 0;
  LANEWISE any |= marks[lane];
  return any != 0;
}

/* exp x = 2^n exp r, with |r| <= ln 2 / 2 and Taylor's series. Below 1e-300 it is 0. */
static inline lanes vector_exp(lanes x) {
  lane_bits is_tiny = (lane_bits)(x < -690.0);
  if (any_lane((((lane_bits)x >> 52 & 2047) == 2047) | (lane_bits)(x > 690.0))) {
    LANEWISE x[lane] = exp(x[lane]);
    return x;
  }
  x = (lanes)(~is_tiny & (lane_bits)x);
  lane_bits biased = __builtin_convertvector(x * (1 / LN2) + 1023.5, lane_bits);
  lanes r = x - __builtin_convertvector(biased - 1023, lanes) * LN2, sum = SPREAD(1.0);
  _Pragma("GCC unroll 13") for (int k = 13; k > 0; --k) sum = 1.0 + sum * r * (1.0 / k);
  return (lanes)(~is_tiny & (lane_bits)(sum * (lanes)(biased << 52)));
}

/* x = 2^n m with m near 1, and ln m = 2 artanh s for s = (m - 1) / (m + 1). */
static inline lanes vector_pow(lanes x, lanes y) {
  lane_bits exponent = (lane_bits)x >> 52;
  if (any_lane((exponent <= 0) | (exponent == 2047))) {
    LANEWISE x[lane] = pow(x[lane], y[lane]);
    return x;
  }
  lane_bits n = ((lane_bits)x - BITS(0.7071067811865476)) >> 52;
  lanes m = (lanes)((lane_bits)x - (n << 52)), s = (m - 1.0) / (m + 1.0), sum = SPREAD(0.0);
  _Pragma("GCC unroll 11") for (int k = 21; k > 0; k -= 2) sum = 1.0 / k + sum * s * s;
  return vector_exp(y * (__builtin_convertvector(n, lanes) * LN2 + 2.0 * s * sum));
}
