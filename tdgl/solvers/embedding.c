/* Products with the matrix P of embedding.py, and other turns of complex values. */

void unit_numbers(const double *angles, long n_angles, Complex *restrict out) {
  for (long i = 0; i < n_angles; ++i) out[i] = unit_number(angles[i]);
}

void expand(const int *nodes, long n_nodes, const Complex *phases, const double *values,
            double *out) {
  for (long i = 0; i < n_nodes; ++i)
    ((Complex *) out)[i] = product(phases[i], ((Complex *) values)[nodes[i]]);
}

void reduce(const int *nodes, long n_nodes, const Complex *phases, const double *broken,
            double *out) {
  for (long i = 0; i < n_nodes; ++i) {
    Complex value = product(conjugate(phases[i]), ((Complex *) broken)[i]);
    out[2 * (long) nodes[i]] += value.re, out[2 * (long) nodes[i] + 1] += value.im;
  }
}

/* Add weight × P x to `out`, with the phase of each cell advanced by its rate times a time. */
void add_advanced(const int *nodes, long n_nodes, const Complex *phases, const double *values,
                  double weight, const double *rates, long n_rates, double time, double *out) {
  enum { AT_ONCE = 64 };
  Complex turns[AT_ONCE], *restrict total = (Complex *) out;
  for (long first = 0, i = 0; first < n_rates; first += AT_ONCE) {
    long cells = n_rates - first < AT_ONCE ? n_rates - first : AT_ONCE, count = n_nodes / n_rates;
    for (long k = 0; k < cells; ++k) turns[k] = unit_number(time * rates[first + k]);
    for (long k = 0; k < cells; ++k)
      for (long end = i + count; i < end; ++i) {
        Complex value = product(turns[k], product(phases[i], ((Complex *) values)[nodes[i]]));
        total[i].re += weight * value.re, total[i].im += weight * value.im;
      }
  }
}

/* Turn each real 2 × 2 block B of a matrix into p* B q, for the phases of its row and its column. */
void turn_blocks(double *blocks, const int *rows, const int *columns, long n_rows,
                 const Complex *phases) {
  for (long e = 0; e < n_rows; ++e, blocks += 4) {
    Complex p = conjugate(phases[rows[e]]), q = phases[columns[e]];
    Complex first = product(p, (Complex){blocks[0], blocks[2]});
    Complex second = product(p, (Complex){blocks[1], blocks[3]});
    blocks[0] = first.re * q.re + second.re * q.im, blocks[1] = second.re * q.re - first.re * q.im;
    blocks[2] = first.im * q.re + second.im * q.im, blocks[3] = second.im * q.re - first.im * q.im;
  }
}

/* Find the phase that each value has gained. Where one is about 0, it gains none. */
void gained_phases(const double *new, const double *old, double small, Complex *restrict out,
                   long n_out) {
  for (long i = 0; i < n_out; ++i) {
    Complex gain = product(((Complex *) new)[i], conjugate(((Complex *) old)[i]));
    gain.re += small;
    double scale = 1 / sqrt(gain.re * gain.re + gain.im * gain.im);
    out[i] = (Complex){scale * gain.re, scale * gain.im};
  }
}

/* Multiply by the phases, or with a sign of −1 by their conjugates. */
void turn(double *values, const Complex *restrict phases, long n_phases, double sign) {
  for (long i = 0; i < n_phases; ++i)
    ((Complex *) values)[i] =
        product(((Complex *) values)[i], (Complex){phases[i].re, sign * phases[i].im});
}
