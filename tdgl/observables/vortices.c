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
static inline double turns(const double *phases, const double *k, const double *x, long i, long j,
                           int dimension) {
  long a = i < j ? i : j, b = i < j ? j : i; /* All triangles of an edge must round alike. */
  double link = 0;
  for (long u = dimension * a, v = dimension * b; u < dimension * (a + 1); ++u, ++v)
    link += (k[u] + k[v]) * (x[v] - x[u]);
  return (i < j ? 1 : -1) * rint((phases[a] - phases[b] + link / 2) / (2 * M_PI));
}

/* Find the triangles that have a winding in the covariant basis, and return their number. */
long with_covariant_winding(const double *phases, const double *wave_numbers, const double *points,
                            const int *corners, long n_corners, int *found, int *charges) {
  long count = 0;
  for (const int *own = corners; own < corners + n_corners; own += 3) {
    double winding = 0;
    for (int i = 0; i < 3; ++i)
      winding += turns(phases, wave_numbers, points, own[i], own[(i + 1) % 3], 2);
    if (winding) found[count] = (own - corners) / 3, charges[count++] = winding;
  }
  return count;
}

/* Find the tetrahedra that a vortex line crosses, with the windings of their outward faces.

   `wave_numbers` is κA at the nodes. Return their number. */
long crossed_tetrahedra(const double *phases, const double *wave_numbers, const double *points,
                        const int *corners, long n_corners, int *found, int8_t *windings) {
  static const int faces[4][3] = {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}};
  long count = 0;
  for (const int *own = corners; own < corners + n_corners; own += 4) {
    int along[4][4], any = 0;
    for (int i = 0; i < 4; ++i)
      for (int j = 0; j < i; ++j)
        along[j][i] = -(along[i][j] = turns(phases, wave_numbers, points, own[i], own[j], 3));
    for (int k = 0; k < 4; ++k) {
      const int a = faces[k][0], b = faces[k][1], c = faces[k][2];
      any |= windings[4 * count + k] = along[a][b] + along[b][c] + along[c][a];
    }
    if (any) found[count++] = (own - corners) / 4;
  }
  return count;
}
