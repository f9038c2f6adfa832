/* Reductions of short arrays for vectors.py. */

double largest_modulus(const double *pairs, long n_pairs) {
  double most = 0, any = 0;
  for (long i = 0; i < n_pairs; i += 2) {
    double square = pairs[i] * pairs[i] + pairs[i + 1] * pairs[i + 1];
    most = square > most ? square : most, any += square;
  }
  if (most > 1e-200 || any != any) return any != any ? any : sqrt(most);
  for (long i = 0; i < n_pairs; i += 2) most = fmax(i ? most : 0, hypot(pairs[i], pairs[i + 1]));
  return most; /* Squares underflow. */
}
