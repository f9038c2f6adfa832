/* The multifrontal Cholesky factorization that cholesky.py describes.

   BLOCK is the number of unknowns of a node, and REAL the type in which the factor is stored.
   A supernode is a range of nodes that are eliminated together. Its front is the dense matrix of
   those nodes and of the later ones that they touch, by columns, of which half is used. */

enum { LANES = 32 / sizeof(REAL), WIDEST_WITHOUT_BLAS = 12 };
typedef REAL Chunk __attribute__((vector_size(32), aligned(sizeof(REAL))));
typedef struct {
  REAL value[BLOCK];
} Node;

typedef struct {
  int first, width, height, children; /* In nodes; the height includes the width. */
  int *rows;                          /* The later nodes, */
  int *in_parent;                     /* and their places in the parent's front. */
  long first_entry, panel;
} Supernode;

typedef struct {
  int source, row, column;
} Entry;

typedef struct {
  int size, count, tallest, shared;
  int *place; /* Of each node in the order of elimination. */
  int *indices;
  long stack_size;
  Supernode *supernodes;
  Entry *entries;
  Chunk *panels, *sums;
  REAL *column;
} Factor;

#define NEW(type, count) ((type *) calloc((count) + 1, sizeof(type)))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* The analysis */

static int ascending(const void *a, const void *b) { return *(int *) a - *(int *) b; }

/* Find the elimination tree by Liu's algorithm. The shared nodes form a chain above the others. */
static void find_tree(Factor *f, const int *starts, const int *adjacent, const int *order,
                      int *parent) {
  int n = f->size, own = n - f->shared, *ancestor = NEW(int, n);
  for (int k = 0; k < n; ++k) f->place[order[k]] = k;
  for (int k = 0; k < n; ++k) {
    parent[k] = ancestor[k] = n;
    for (int p = starts[order[k]]; p < starts[order[k] + 1]; ++p)
      for (int i = f->place[adjacent[p]], next; i < k; i = next) {
        next = ancestor[i], ancestor[i] = k;
        if (next == n) parent[i] = k;
      }
  }
  for (int k = 0; k < n; ++k) parent[k] = k >= own ? k + 1 : MIN(parent[k], own);
  free(ancestor);
}

/* Reorder so that each subtree is a range. */
static void postorder(int n, const int *parent, int *order) {
  int *sizes = NEW(int, n), *ends = NEW(int, n), *old = NEW(int, n);
  memcpy(old, order, n * sizeof(int));
  for (int k = 0; k < n; ++k) sizes[parent[k]] += ++sizes[k];
  ends[n] = n;
  for (int k = n - 1; k >= 0; --k) {
    order[ends[k] = ends[parent[k]] - 1] = old[k];
    ends[parent[k]] -= sizes[k];
  }
  free(sizes), free(ends), free(old);
}

/* Join columns to supernodes, and accept some zeros for the sake of fewer indices. */
static void find_supernodes(Factor *f, const int *parent, const int *below) {
  Supernode *s = f->supernodes = NEW(Supernode, f->size + 1);
  long entries = 0;
  for (int k = 0, end, own = f->size - f->shared; k < f->size; k = end) {
    for (end = k + 1; end < own && parent[end - 1] == end && below[end - 1] == below[end] + 1;)
      ++end;
    if (k == own) end = f->size;
    long width = end - k, rest = k == own ? 0 : below[end - 1], joined = s->width + width;
    long added = width * (width + 1) / 2 + width * rest;
    double zeros = 1 - (entries + added) / (joined * (joined + 1) / 2.0 + joined * rest);
    double allowed = joined * BLOCK <= 8 ? 0.3 : joined * BLOCK <= 32 ? 0.12 : 0.03;
    if (k && (k == own || parent[k - 1] >= end || zeros > allowed)) (++s)->first = k, entries = 0;
    entries += added, s->width = end - s->first, s->height = s->width + rest;
    f->tallest = MAX(f->tallest, s->height);
  }
  f->count = f->size ? s - f->supernodes + 1 : 0;
}

static long triangle(const Supernode *s) {
  long side = BLOCK * (s->height - s->width);
  return side * (side + 1) / 2;
}

/* Sort the matrix's entries by supernode, into the lower half. A negative node has none. */
static void sort_entries(Factor *f, const int *rows, const int *columns, long count) {
  Supernode *s = f->supernodes;
  int *holder = NEW(int, f->size);
  for (int i = 0; i < f->count; ++i)
    for (int k = 0; k < s[i].width; ++k) holder[s[i].first + k] = i;
  for (int pass = 0; pass < 2; ++pass) {
    for (long e = count - 1; e >= 0; --e) {
      if (rows[e] < 0 || columns[e] < 0) continue;
      int i = f->place[rows[e]], j = f->place[columns[e]];
      long *first = &s[holder[MIN(i, j)]].first_entry;
      if (pass) f->entries[--*first] = (Entry){e, i, j};
      else ++*first;
    }
    for (int i = 0; !pass && i < f->count; ++i) s[i + 1].first_entry += s[i].first_entry;
  }
  free(holder);
}

/* Find each front's rows, the places in it of entries and of children, and the memory needed. */
static void find_fronts(Factor *f) {
  long total = 0, used = 0;
  for (int i = 0; i < f->count; ++i) total += f->supernodes[i].height - f->supernodes[i].width;
  int *unused = f->indices = NEW(int, 2 * total), *where = NEW(int, f->size),
      *seen = NEW(int, f->size);
  Supernode **stack = NEW(Supernode *, f->count), **top = stack;
  for (Supernode *s = f->supernodes; s < f->supernodes + f->count; ++s) {
    int end = s->first + s->width, count = 0, mark = s - f->supernodes + 1;
    Entry *first = f->entries + s->first_entry, *last = f->entries + s[1].first_entry;
    s->rows = unused, s->in_parent = unused + s->height - s->width;
    unused += 2 * (s->height - s->width);
#define ADD(node)                                                                                  \
  if ((node) >= end && seen[node] != mark) seen[s->rows[count++] = (node)] = mark
    for (Entry *e = first; e < last; ++e) ADD(MAX(e->row, e->column));
    for (; top > stack && top[-1]->rows[0] < end; ++s->children) {
      Supernode *child = *--top;
      for (int k = 0; k < child->height - child->width; ++k) ADD(child->rows[k]);
      used -= triangle(child);
    }
    qsort(s->rows, count, sizeof(int), ascending);
    s->height = s->width + count;
    for (int k = 0; k < s->height; ++k)
      where[k < s->width ? s->first + k : s->rows[k - s->width]] = k;
    for (Entry *e = first; e < last; ++e) e->row = where[e->row], e->column = where[e->column];
    for (Supernode **child = top; child < top + s->children; ++child)
      for (int k = 0; k < (*child)->height - (*child)->width; ++k)
        (*child)->in_parent[k] = where[(*child)->rows[k]];
    if (count) *top++ = s;
    used += triangle(s), f->stack_size = MAX(f->stack_size, used);
    s[1].panel = s->panel;
    for (int row = 0; row < BLOCK * s->height; row += LANES)
      s[1].panel += MIN(BLOCK * s->width, row + LANES);
  }
  free(where), free(seen), free(stack);
}

/* Return a factor's address. `order` lists the symmetric graph's nodes, with the shared last. */
long analyze(const int *starts, const int *adjacent, int *order, long n_order, long shared,
             const int *rows, const int *columns, long n_rows) {
  Factor *f = NEW(Factor, 0);
  int n = f->size = n_order, *parent = NEW(int, n), *below = NEW(int, n), *seen = NEW(int, n);
  f->shared = shared, f->place = NEW(int, n), f->entries = NEW(Entry, n_rows);
  find_tree(f, starts, adjacent, order, parent);
  postorder(n, parent, order);
  find_tree(f, starts, adjacent, order, parent);
  for (int k = 0; k < n; ++k) /* Row k has entries on the paths from its neighbours up to k. */
    for (int p = starts[order[k]]; p < starts[order[k] + 1]; ++p)
      for (int i = f->place[adjacent[p]]; i < MIN(k, n - shared) && seen[i] != k; i = parent[i])
        seen[i] = k, ++below[i];
  find_supernodes(f, parent, below);
  sort_entries(f, rows, columns, n_rows);
  find_fronts(f);
  f->sums = NEW(Chunk, BLOCK * f->tallest), f->column = NEW(REAL, BLOCK * f->tallest + LANES);
  f->panels = aligned_alloc(64, (f->supernodes[f->count].panel / 2 + 1) * 64);
  free(parent), free(below), free(seen);
  return (long) f;
}

void release(long address) {
  Factor *f = (Factor *) address;
  free(f->place), free(f->indices), free(f->supernodes), free(f->entries);
  free(f->panels), free(f->sums), free(f->column), free(f);
}

/* The factorization */

static void (*dpotrf)(), (*dtrtri)(), (*dtrmm)(), (*dsyrk)();

void use_blas(object *potrf, object *trtri, object *trmm, object *syrk) {
#define POINTER(capsule) PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
  dpotrf = POINTER(potrf), dtrtri = POINTER(trtri), dtrmm = POINTER(trmm), dsyrk = POINTER(syrk);
}

static inline void subtract(double *restrict y, const double *restrict x, double a, long first,
                            long end) {
  for (long i = first; i < end; ++i) y[i] -= a * x[i];
}

/* Turn a front's first columns into [L₁₁⁻¹; −L₂₁ L₁₁⁻¹], and the rest into its Schur complement. */
static int eliminate(double *front, int width, int height) {
  int failed = 0, rest = height - width;
  if (width > WIDEST_WITHOUT_BLAS) {
    double one = 1, minus = -1, *lower = front + width, *corner = lower + (long) width * height;
    dpotrf("L", &width, front, &height, &failed);
    if (failed) return 1;
    dtrtri("L", "N", &width, front, &height, &failed);
    dtrmm("R", "L", "T", "N", &rest, &width, &one, front, &height, lower, &height);
    dsyrk("L", "N", &rest, &width, &minus, lower, &height, &one, corner, &height);
    dtrmm("R", "L", "N", "N", &rest, &width, &minus, front, &height, lower, &height);
    return failed;
  }
  for (long c = 0; c < width; ++c) {
    double *pivot = front + c * height, square = 1 / pivot[c], root = sqrt(square);
    failed |= !(pivot[c] > 0);
    for (long j = c + 1; j < height; ++j)
      subtract(front + j * height, pivot, square * pivot[j], j, height);
    for (double *earlier = front; earlier < pivot; earlier += height)
      subtract(earlier, pivot, square * earlier[c], c + 1, height), earlier[c] *= root;
    for (long i = c + 1; i < height; ++i) pivot[i] *= -square;
    pivot[c] = root;
  }
  return failed;
}

/* Store those columns in chunks of rows, in the order in which a solve reads them. */
static void store(Chunk *panel, const double *front, long width, long height) {
  for (long row = 0; row < height; row += LANES)
    for (long c = 0; c < MIN(width, row + LANES); ++c, ++panel)
      for (long i = row; i < row + LANES; ++i)
        (*panel)[i - row] = i >= c && i < height ? front[c * height + i] : 0;
}

static void add_entries(double *front, long height, const Entry *e, const Entry *last,
                        const double *values) {
  for (; e < last; ++e)
    for (int a = 0; a < BLOCK; ++a)
      for (int b = 0; b < BLOCK; ++b) {
        long i = BLOCK * e->row + a, j = BLOCK * e->column + b;
        double value = values[BLOCK * (BLOCK * (long) e->source + a) + b];
        front[MIN(i, j) * height + MAX(i, j)] += i == j ? value : value / 2;
      }
}

static void add_child(double *front, long height, const Supernode *child, const double *from) {
  const int *place = child->in_parent, count = child->height - child->width;
  for (int j = 0; j < count; ++j)
    for (int b = 0; b < BLOCK; ++b) {
      double *column = front + (BLOCK * place[j] + b) * height;
      for (int a = b; a < BLOCK; ++a) column[BLOCK * place[j] + a] += *from++;
      for (int i = j + 1; i < count; ++i)
        for (int a = 0; a < BLOCK; ++a) column[BLOCK * place[i] + a] += *from++;
    }
}

long front_size(long address) { return (long) pow(BLOCK * ((Factor *) address)->tallest, 2); }

/* Factor the symmetric part of the sum of the entries, with its diagonal raised by a share.

   `sum_ranks` is given the length of the shared nodes' front. Return 1 if the matrix is not
   positive definite, and 2 if memory is short. */
long factor(long address, const double *values, double raised, double *front, object *sum_ranks) {
  Factor *f = (Factor *) address;
  double *stack = malloc((f->stack_size + 1) * sizeof(double)), *used = stack;
  Supernode **waiting = NEW(Supernode *, f->count), **top = waiting;
  long failed = stack && f->panels ? 0 : 2;
  for (Supernode *s = f->supernodes; s < f->supernodes + f->count; ++s) {
    long width = BLOCK * s->width, height = BLOCK * s->height;
    memset(front, 0, height * height * sizeof(double));
    add_entries(front, height, f->entries + s->first_entry, f->entries + s[1].first_entry, values);
    for (long c = 0; c < width; ++c) front[c * (height + 1)] *= 1 + raised;
    for (int k = 0; !failed && k < s->children; ++k)
      --top, add_child(front, height, *top, used -= triangle(*top));
    if (s->first == f->size - f->shared) summed(sum_ranks, height * height);
    for (long c = 0; c < width; ++c) /* A node with no entries gets a unit row. */
      if (front[c * (height + 1)] == 0) front[c * (height + 1)] = 1;
    if (failed || (failed = eliminate(front, width, height))) continue;
    store(f->panels + s->panel, front, width, height);
    for (long j = width; j < height; used += height - j++)
      memcpy(used, front + j * (height + 1), (height - j) * sizeof(double));
    if (height > width) *top++ = s;
  }
  free(stack), free(waiting);
  return failed;
}

/* The solve */

static inline void forward(const Factor *f, const Supernode *s, Node *x) {
  const Chunk *panel = f->panels + s->panel;
  const REAL *own = x[s->first].value;
  int width = BLOCK * s->width, height = BLOCK * s->height;
  for (int row = 0; row < height; row += LANES) {
    Chunk even = {0}, odd = {0};
    int c = 0, columns = MIN(width, row + LANES);
    for (; c + 1 < columns; c += 2) even += panel[c] * own[c], odd += panel[c + 1] * own[c + 1];
    if (c < columns) even += panel[c] * own[c];
    *(Chunk *) (f->column + row) = even + odd, panel += columns;
  }
  const Node *result = (Node *) f->column;
  for (int k = 0; k < s->width; ++k) x[s->first + k] = *result++;
  for (int k = 0; k < s->height - s->width; ++k)
    for (int a = 0; a < BLOCK; ++a) x[s->rows[k]].value[a] += result[k].value[a];
}

static inline void backward(const Factor *f, const Supernode *s, Node *x) {
  const Chunk *panel = f->panels + s->panel;
  int width = BLOCK * s->width, height = BLOCK * s->height, started = 0;
  Node *known = (Node *) f->column;
  for (int k = 0; k < s->width; ++k) *known++ = x[s->first + k];
  for (int k = 0; k < s->height - s->width; ++k) *known++ = x[s->rows[k]];
  *(Chunk *) known = (Chunk){0};
  Chunk *restrict sums = f->sums;
  for (int row = 0; row < height; row += LANES) {
    Chunk values = *(Chunk *) (f->column + row);
    int c = 0, columns = MIN(width, row + LANES);
    for (; c < started; ++c) sums[c] += panel[c] * values;
    for (; c < columns; ++c) sums[c] = panel[c] * values;
    panel += columns, started = columns;
  }
  REAL *own = x[s->first].value;
  for (int c = 0; c < width; ++c) {
    REAL sum = 0;
    for (int lane = 0; lane < LANES; ++lane) sum += sums[c][lane];
    own[c] = sum;
  }
}

/* Solve for this rank's nodes, which come first. `sum_ranks` adds up the shared nodes' `work`. */
void solve(long address, const double *load, long n_load, double *solution, REAL *work,
           object *allreduce, object *sum_ranks) {
  const Factor *f = (Factor *) address;
  const Supernode *s = f->supernodes;
  double largest = 1;
  if (sizeof(REAL) < sizeof(double)) { /* A tiny load must stay within the type's range. */
    largest = 1e-280;
    for (long i = 0; i < n_load; ++i) largest += fabs(load[i]);
    largest = 1e-15 * summed(allreduce, largest);
  }
  double scale = 1 / largest;
  memset(work + BLOCK * (f->size - f->shared), 0, BLOCK * f->shared * sizeof(REAL));
  for (long i = 0; i < n_load / BLOCK; ++i)
    for (int a = 0; a < BLOCK; ++a) work[BLOCK * f->place[i] + a] = scale * load[BLOCK * i + a];
  for (; s < f->supernodes + f->count; ++s) {
    if (s->first == f->size - f->shared) summed(sum_ranks, 0);
    forward(f, s, (Node *) work);
  }
  while (s-- > f->supernodes) backward(f, s, (Node *) work);
  for (long i = 0; i < n_load / BLOCK; ++i)
    for (int a = 0; a < BLOCK; ++a)
      solution[BLOCK * i + a] = largest * work[BLOCK * f->place[i] + a];
}
