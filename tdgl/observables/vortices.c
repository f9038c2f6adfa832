/* The search for the triangles around which the phase of ψ winds. */

/* Return the triangles in which both parts of ψ change sign, as any that holds a zero must. */
long sign_changes(const double *psi, long n_psi, const int *corners, long n_corners,
                  uint8_t *restrict quadrants, int *found) {
  long count = 0;
  const uint64_t *bits = (const uint64_t *) psi;
  for (long i = 0; i < n_psi / 2; ++i)
    quadrants[i] = bits[2 * i] >> 63 | bits[2 * i + 1] >> 63 << 1;
  for (const int *own = corners; own < corners + n_corners; own += 3) {
    int a = quadrants[own[0]], b = quadrants[own[1]], c = quadrants[own[2]];
    if (((a ^ b) | (a ^ c)) == 3) found[count++] = (own - corners) / 3;
  }
  return count;
}

/* Keep those of the `found` triangles that have a winding, and return their number.

   Rounding is odd, so two triangles agree on the edge between them, even through a zero. */
long with_winding(const double *psi, const int *corners, int *found, long count, int *charges) {
  long kept = 0;
  for (long k = 0; k < count; ++k) {
    double phases[3], winding = 0;
    for (int i = 0; i < 3; ++i) {
      const double *value = psi + 2 * (long) corners[3 * (long) found[k] + i];
      phases[i] = atan2(value[1], value[0]);
    }
    for (int i = 0; i < 3; ++i) {
      double difference = phases[i] - phases[(i + 1) % 3];
      winding += (difference > M_PI) - (difference < -M_PI);
    }
    if (winding) found[kept] = found[k], charges[kept++] = winding;
  }
  return kept;
}

/* Return the turns of the phase along an edge, less κ ∫ A · dl by the trapezoidal rule. */
static inline double turns(const double *phases, const double *k, const double *x, long i, long j) {
  long a = i < j ? i : j, b = i < j ? j : i; /* Both triangles of an edge must round alike. */
  double link = (k[2 * a] + k[2 * b]) * (x[2 * b] - x[2 * a]);
  link += (k[2 * a + 1] + k[2 * b + 1]) * (x[2 * b + 1] - x[2 * a + 1]);
  return (i < j ? 1 : -1) * rint((phases[a] - phases[b] + link / 2) / (2 * M_PI));
}

/* Find the triangles that have a winding in the covariant basis, and return their number. */
long with_covariant_winding(const double *phases, const double *wave_numbers, const double *points,
                            const int *corners, long n_corners, int *found, int *charges) {
  long count = 0;
  for (const int *own = corners; own < corners + n_corners; own += 3) {
    double winding = 0;
    for (int i = 0; i < 3; ++i)
      winding += turns(phases, wave_numbers, points, own[i], own[(i + 1) % 3]);
    if (winding) found[count] = (own - corners) / 3, charges[count++] = winding;
  }
  return count;
}
