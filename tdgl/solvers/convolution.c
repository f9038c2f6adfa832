/* Products with the splines of convolution.py, for a field of two components.

   Each cell has a dense block [node, point] for a rectangular patch of the grid's points. */

/* Add each cell's moments to its patch. `firsts` are their corners in a grid of `columns`. */
void deposit(const double *blocks, const int *nodes, long n_nodes, const long *firsts,
             long n_firsts, long height, long width, long columns, const double *moments,
             double *grids, long n_grids) {
  const long area = height * width, count = n_nodes / n_firsts;
  double *restrict x = malloc(2 * area * sizeof(double)), *restrict y = x + area;
  for (long cell = 0; cell < n_firsts; ++cell) {
    memset(x, 0, 2 * area * sizeof(double));
    for (long k = 0; k < count; ++k, blocks += area) {
      const double *moment = moments + 2 * (long) *nodes++, a = moment[0], b = moment[1];
      for (long p = 0; p < area; ++p) x[p] += a * blocks[p], y[p] += b * blocks[p];
    }
    for (long i = 0; i < height; ++i)
      for (long j = 0, first = firsts[cell] + i * columns; j < width; ++j)
        grids[first + j] += x[i * width + j], grids[n_grids / 2 + first + j] += y[i * width + j];
  }
  free(x);
}

/* Evaluate the grids at each cell's nodes, which is the transpose of `deposit`. */
void evaluate(const double *blocks, const int *nodes, long n_nodes, const long *firsts,
              long n_firsts, long height, long width, long columns, double *values,
              const double *grids, long n_grids) {
  const long area = height * width, count = n_nodes / n_firsts;
  double *restrict x = malloc(2 * area * sizeof(double)), *restrict y = x + area;
  for (long cell = 0; cell < n_firsts; ++cell) {
    for (long i = 0; i < height; ++i)
      for (long j = 0, first = firsts[cell] + i * columns; j < width; ++j)
        x[i * width + j] = grids[first + j], y[i * width + j] = grids[n_grids / 2 + first + j];
    for (long k = 0; k < count; ++k, blocks += area) {
      double a = 0, b = 0, *value = values + 2 * (long) *nodes++;
      for (long p = 0; p < area; ++p) a += x[p] * blocks[p], b += y[p] * blocks[p];
      value[0] = a, value[1] = b;
    }
  }
  free(x);
}
