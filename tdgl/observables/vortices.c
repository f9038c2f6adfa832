/* The search for the triangles around which the phase of ψ winds. */

/* Return the triangles in which both parts of ψ change sign, as any that holds a zero must. */
long sign_changes(const double *psi, long n_psi, const int *corners, long n_corners,
                  uint8_t *restrict quadrants, int *found) {
  long count = 0;
  const uint64_t *bits = (const uint64_t *) psi;
  for (long i = 0; i < n_psi / 2; ++i) quadrants[i] = bits[2 * i] >> 63 | bits[2 * i + 1] >> 63 << 1;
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
