/* One iteration of anderson.py. */

static inline double dot(const double *a, const double *b, long n, object *allreduce) {
  double sum = 0;
  for (long i = 0; i < n; ++i) sum += a[i] * b[i];
  return summed(allreduce, sum);
}

/* Remove from a pair (defect, iterate) the part of its defect that lies along that of another. */
static inline void project_out(double *restrict pair, const double *restrict other, long n,
                               object *allreduce) {
  double overlap = dot(other, pair, n, allreduce);
  for (long i = 0; i < 2 * n; ++i) pair[i] -= overlap * other[i];
}

/* Add the update to x, and combine that with the earlier iterates so as to make its defect least.

   Each row of `pairs` holds a defect and an iterate: the new ones, the last ones, and then `count`
   orthonormal changes of the defect with those of the iterate. `count` is −1 at the start.
   Return the new count. `norms` gets those of the defect and of x. */
long accelerate(double *x, long n_x, const double *update, const double *weights, double *pairs,
                long count, double *norms, object *allreduce) {
  const long n = n_x;
  double *new = pairs, *last = pairs + 2 * n, *basis = pairs + 4 * n, size = 0;
  for (long i = 0; i < n; ++i) new[i] = weights[i] * update[i], new[n + i] = x[i] + update[i];
  if (count >= 0) {
    double *change = basis + 2 * n * count;
    for (long i = 0; i < 2 * n; ++i) change[i] = new[i] - last[i];
    for (long k = 0; k < count; ++k) project_out(change, basis + 2 * n * k, n, allreduce);
    double length = sqrt(dot(change, change, n, allreduce));
    if (length != 0) ++count;
    for (long i = 0; length != 0 && i < 2 * n; ++i) change[i] *= 1 / length;
  }
  memcpy(last, new, 2 * n * sizeof(double));
  for (long k = 0; k < count; ++k) project_out(new, basis + 2 * n * k, n, allreduce);
  for (long i = 0; i < n; ++i) x[i] = new[n + i], size += (weights[i] * x[i]) * (weights[i] * x[i]);
  norms[0] = sqrt(dot(new, new, n, allreduce)), norms[1] = sqrt(summed(allreduce, size));
  return count < 0 ? 0 : count;
}
