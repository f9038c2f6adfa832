/* Sums of squares for changes.py. */

double weighted_square(const double *weights, const double *values, long n_values) {
  double sum = 0;
  for (long i = 0; i < n_values; ++i) sum += (weights[i] * values[i]) * (weights[i] * values[i]);
  return sum;
}

/* Add the weighted |ψ|² of each node to the sum of its patch. */
void add_by_patch(const double *weights, const double *psi, const int *patch, long n_patch,
                  double *sums) {
  for (long i = 0, first; i < n_patch;) { /* Most neighbours are in one patch. */
    double sum = 0;
    for (first = i; i < n_patch && patch[i] == patch[first]; ++i)
      sum += weights[2 * i] * weights[2 * i] *
             (psi[2 * i] * psi[2 * i] + psi[2 * i + 1] * psi[2 * i + 1]);
    sums[patch[first]] += sum;
  }
}
