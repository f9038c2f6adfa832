/* Combinations of the rows of a ring, which holds the last values of an unknown. */

void combine(const double *ring, long n_ring, long newest, const double *weights, long n_weights,
             double *restrict out, long n_out) {
  enum { CACHED = 512 };
  for (long first = 0; first < n_out; first += CACHED)
    for (long age = 0; age < n_weights; ++age) {
      const double *row = ring + (newest + age) * n_out % n_ring, weight = weights[age];
      long end = first + CACHED < n_out ? first + CACHED : n_out;
      if (age == 0)
        for (long i = first; i < end; ++i) out[i] = weight * row[i];
      else
        for (long i = first; i < end; ++i) out[i] += weight * row[i];
    }
}

/* Copy the newest rows, with the phase of each value advanced by its rate times the row's age. */
void advance_phases(const double *ring, long n_ring, long newest, const double *rates, long n_rates,
                    const double *ages, long n_ages, double *restrict out) {
  for (long age = 0; age < n_ages; ++age, out += 2 * n_rates) {
    const double *row = ring + (newest + age) * 2 * n_rates % (n_ring ? n_ring : 1);
    for (long i = 0; i < n_rates; ++i) {
      Complex value =
          product((Complex){row[2 * i], row[2 * i + 1]}, unit_number(ages[age] * rates[i]));
      out[2 * i] = value.re, out[2 * i + 1] = value.im;
    }
  }
}
