/* The operations on a bank of g Gaussians of n states. twin.py defines what each does. */
#include "arrays.h"

#include <math.h>

#define LEAST_PRIOR_SHARE 1e-9 /* as in twin.py */

static const char NO_PLANE[] = "there must be at least two states";
static const char OUTSIDE[] = "an index is out of range";

static inline void add_scaled(double *restrict to, double factor, const double *restrict from,
                              Index count)
{
    FOR(i, count) to[i] += factor * from[i];
}

static inline double dot(const double *first, const double *second, Index count)
{
    double sum = 0.0;
    FOR(i, count) sum += first[i] * second[i];
    return sum;
}

static int in_range(Argument indices, Index count, Index end)
{
    FOR(i, count) if (INTEGER(indices, i) < 0 || INTEGER(indices, i) >= end) return 0;
    return 1;
}

OPERATION(move, "wgn id rgdm rgd rn")
{
    Index n = LENGTH('n'), d = LENGTH('d'), m = LENGTH('m');
    if (m > n || !in_range(call->at[1], d, n))
        return OUTSIDE;
    double *change = scratch(call, d);
    if (!change)
        return NO_MEMORY;
    FOR(g, LENGTH('g')) {
        double *mean = ROW(call->at[0], g);
        FOR(a, d) change[a] = dot(ROW(call->at[2], g) + a * m, mean, m) + ROW(call->at[3], g)[a];
        FOR(i, n) mean[i] *= AT(call->at[4], i);
        FOR(a, d) mean[INTEGER(call->at[1], a)] += change[a];
    }
    return NULL;
}

OPERATION(propagate, "wgnn id rgdm rn rgn rg22")
{
    Argument covariances = call->at[0], driven = call->at[1], all_rows = call->at[2];
    Index n = LENGTH('n'), d = LENGTH('d'), m = LENGTH('m');
    if (d < 2 || m > n)
        return "the rows must begin with the plane, and fit the states";
    if (!in_range(driven, d, n))
        return OUTSIDE;
    double *kept = scratch(call, n + d * n + d * d + m);
    if (!kept)
        return NO_MEMORY;
    double *top = kept + n, *corner = top + d * n, *sum = corner + d * d;
    FOR(i, n) kept[i] = AT(call->at[3], i);
    FOR(g, LENGTH('g')) {
        double *P = ROW(covariances, g);
        const double *rows = ROW(all_rows, g), *gained = ROW(call->at[4], g);
        const double *added = ROW(call->at[5], g);
        memset(top, 0, (size_t)(d * n) * sizeof *top);
        FOR(a, d) {
            const double *row = rows + a * m;
            double *line = top + a * n;
            FOR(k, m) if (row[k] != 0.0) add_scaled(line, row[k], P + k * n, n);
            FOR(k, m) sum[k] = line[k] + row[k] * gained[k] / 3.0;
            FOR(b, d) corner[a * d + b] = dot(sum, rows + b * m, m);
            FOR(i, n) line[i] *= kept[i];
            FOR(k, m) line[k] += 0.5 * row[k] * gained[k];
        }
        FOR(a, 2) FOR(b, 2) corner[a * d + b] += added[2 * a + b];
        FOR(a, d) FOR(b, d)
            top[a * n + INTEGER(driven, b)] += 0.25 * (corner[a * d + b] + corner[b * d + a]);
        FOR(i, n) if (kept[i] != 1.0) {
            FOR(k, n) P[i * n + k] *= kept[i] * kept[k];
            FOR(k, n) if (kept[k] == 1.0) P[k * n + i] = P[i * n + k];
        }
        FOR(a, d) {
            Index state = INTEGER(driven, a);
            add_scaled(P + state * n, 1.0, top + a * n, n);
            FOR(i, n) P[i * n + state] += top[a * n + i];
        }
        FOR(i, n) P[i * n + i] += gained[i];
    }
    return NULL;
}

OPERATION(project, "rgnn rgn wgn wg")
{
    Index n = LENGTH('n');
    FOR(g, LENGTH('g')) {
        const double *P = ROW(call->at[0], g), *jacobian = ROW(call->at[1], g);
        double *cross = ROW(call->at[2], g);
        FOR(i, n) cross[i] = 0.0;
        FOR(k, n) if (jacobian[k] != 0.0) add_scaled(cross, jacobian[k], P + k * n, n);
        AT(call->at[3], g) = dot(cross, jacobian, n);
    }
    return NULL;
}

OPERATION(affine, "rgn rtn rkte ig k wgt")
{
    Index n = LENGTH('n'), count = LENGTH('t'), width = LENGTH('e');
    Index first = (Index)call->at[4].number;
    if (first < 0 || first + width > n || !in_range(call->at[3], LENGTH('g'), LENGTH('k')))
        return OUTSIDE;
    FOR(t, count) {
        const double *row = ROW(call->at[1], t);
        FOR(i, n) if (row[i] != 0.0)
            FOR(g, LENGTH('g')) ROW(call->at[5], g)[t] += row[i] * ROW(call->at[0], g)[i];
    }
    FOR(g, LENGTH('g')) {
        const double *extra = ROW(call->at[2], INTEGER(call->at[3], g));
        FOR(t, count)
            ROW(call->at[5], g)[t] += dot(extra + t * width, ROW(call->at[0], g) + first, width);
    }
    return NULL;
}

OPERATION(chain, "rgt rtn rkte ig k wgn")
{
    Index n = LENGTH('n'), width = LENGTH('e'), first = (Index)call->at[4].number;
    if (first < 0 || first + width > n || !in_range(call->at[3], LENGTH('g'), LENGTH('k')))
        return OUTSIDE;
    FOR(g, LENGTH('g')) {
        const double *slopes = ROW(call->at[0], g);
        const double *extra = ROW(call->at[2], INTEGER(call->at[3], g));
        double *out = ROW(call->at[5], g);
        FOR(i, n) out[i] = 0.0;
        FOR(t, LENGTH('t')) {
            add_scaled(out, slopes[t], ROW(call->at[1], t), n);
            add_scaled(out + first, slopes[t], extra + t * width, width);
        }
    }
    return NULL;
}

OPERATION(update, "wgn wgnn rgn rg rg rg rn")
{
    Index n = LENGTH('n');
    double *restrict lost = scratch(call, 2 * n);
    if (!lost)
        return NO_MEMORY;
    double *restrict spread = lost + n;
    FOR(g, LENGTH('g')) {
        const double *cross = ROW(call->at[2], g);
        double variance = AT(call->at[4], g), pull = AT(call->at[3], g) / variance;
        double inlier = AT(call->at[5], g), shrink = sqrt(fabs(inlier / variance));
        double widen = sqrt(fabs(inlier * (1.0 - inlier))) * pull;
        add_scaled(ROW(call->at[0], g), inlier * pull, cross, n);
        FOR(i, n) lost[i] = shrink * cross[i], spread[i] = widen * (cross[i] * AT(call->at[6], i));
        FOR(i, n) {
            double *restrict row = ROW(call->at[1], g) + i * n;
            double less = lost[i], more = spread[i];
            if (more != 0.0)
                FOR(k, n) row[k] += more * spread[k] - less * lost[k];
            else if (less != 0.0)
                add_scaled(row, -less, lost, n);
        }
    }
    return NULL;
}

static inline void exchange(double *first, double *second, Index count)
{
    FOR(i, count) {
        double spare = first[i];
        first[i] = second[i], second[i] = spare;
    }
}

OPERATION(compact, "wga wgnn ig k")
{
    Argument table = call->at[0], covariances = call->at[1], kept = call->at[2];
    Index first = (Index)call->at[3].number, size = 0, squared = LENGTH('n') * LENGTH('n');
    if (first < 0 || first >= LENGTH('g'))
        return OUTSIDE;
    /* The table may hold any bits, so it is not moved as doubles. */
    size_t bytes = (size_t)LENGTH('a') * sizeof(double);
    double *spare = scratch(call, LENGTH('a'));
    if (!spare)
        return NO_MEMORY;
    if (first) {
        memcpy(spare, ROW(table, 0), bytes);
        memmove(ROW(table, 0), ROW(table, first), bytes);
        memcpy(ROW(table, first), spare, bytes);
        exchange(ROW(covariances, 0), ROW(covariances, first), squared);
    }
#define STAYS(g) INTEGER(kept, (g) == 0 ? first : (g) == first ? 0 : (g))
    FOR(g, LENGTH('g')) size += INTEGER(kept, g) != 0;
    Index mover = size;
    FOR(hole, size) if (!STAYS(hole)) {
        while (!STAYS(mover))
            mover++;
        memmove(ROW(table, hole), ROW(table, mover), bytes);
        memmove(ROW(covariances, hole), ROW(covariances, mover), (size_t)squared * sizeof(double));
        mover++;
    }
    return NULL;
}

OPERATION(lengths, "rgn rgnn rtn wgt wg")
{
    Index n = LENGTH('n'), count = LENGTH('t');
    double *along = scratch(call, n);
    if (!along)
        return NO_MEMORY;
    FOR(g, LENGTH('g')) {
        double *values = ROW(call->at[3], g), variance = 0.0;
        FOR(t, count) values[t] = dot(ROW(call->at[2], t), ROW(call->at[0], g), n);
        double size = sqrt(dot(values, values, count));
        FOR(i, n) along[i] = 0.0;
        FOR(t, count)
            add_scaled(along, size > 0.0 ? values[t] / size : t == 0, ROW(call->at[2], t), n);
        FOR(i, n) if (along[i] != 0.0)
            variance += along[i] * dot(ROW(call->at[1], g) + i * n, along, n);
        AT(call->at[4], g) = variance;
    }
    return NULL;
}

/* v ← Fᵀ v for one vector whose entries lie `step` apart. `held` has room for d numbers. */
static inline void pull(double *vector, Index step, Call *call, const double *rows, double *held)
{
    Index m = LENGTH('m');
    FOR(a, LENGTH('d')) held[a] = vector[step * INTEGER(call->at[2], a)];
    FOR(i, LENGTH('n')) vector[step * i] *= AT(call->at[4], i);
    FOR(a, LENGTH('d')) FOR(k, m) vector[step * k] += held[a] * rows[a * m + k];
}

OPERATION(pull_back, "wgn wgnn id rgdm rn")
{
    Index n = LENGTH('n');
    if (LENGTH('m') > n || !in_range(call->at[2], LENGTH('d'), n))
        return OUTSIDE;
    double *held = scratch(call, LENGTH('d'));
    if (!held)
        return NO_MEMORY;
    FOR(g, LENGTH('g')) {
        double *matrix = ROW(call->at[1], g);
        const double *rows = ROW(call->at[3], g);
        pull(ROW(call->at[0], g), 1, call, rows, held);
        FOR(i, n) pull(matrix + i * n, 1, call, rows, held);
        FOR(i, n) pull(matrix + i, n, call, rows, held);
    }
    return NULL;
}

static inline void rotate_pair(double *x, double *y, double cosine, double sine)
{
    double first = *x;
    *x = cosine * first - sine * *y;
    *y = sine * first + cosine * *y;
}

OPERATION(rotate, "wgnn rg")
{
    Index n = LENGTH('n');
    if (n < 2)
        return NO_PLANE;
    FOR(g, LENGTH('g')) {
        double *P = ROW(call->at[0], g), angle = AT(call->at[1], g);
        double cosine = cos(angle), sine = sin(angle);
        FOR(i, n) rotate_pair(P + i, P + n + i, cosine, sine);
        FOR(i, n) rotate_pair(P + i * n, P + i * n + 1, cosine, sine);
    }
    return NULL;
}

static int within(Argument means, Argument covariances, Index n, Index one, Index other,
                  double threshold)
{
    const double *a = ROW(means, one), *b = ROW(means, other);
    const double *P = ROW(covariances, one), *Q = ROW(covariances, other);
    double x = a[0] - b[0], y = a[1] - b[1], var_x = Q[0], cov_xy = Q[1], var_y = Q[n + 1];
    double determinant = fabs(var_x * var_y - cov_xy * cov_xy) + 1e-100;
    if (!((var_y * x * x - 2.0 * cov_xy * x * y + var_x * y * y) / determinant < threshold))
        return 0;
    FOR(i, n) {
        double offset = a[i] - b[i];
        if (!(offset * offset <= threshold * (P[i * n + i] + Q[i * n + i]) + 1e-12))
            return 0;
    }
    return 1;
}

OPERATION(agree, "rgn rgnn k f wg")
{
    Index n = LENGTH('n'), other = (Index)call->at[2].number;
    if (n < 2)
        return NO_PLANE;
    if (other < 0 || other >= LENGTH('g'))
        return OUTSIDE;
    FOR(g, LENGTH('g'))
        AT(call->at[4], g) = within(call->at[0], call->at[1], n, g, other, call->at[3].number);
    return NULL;
}

static int alike(const double *P, const double *Q, Index n, double ratio)
{
    FOR(i, n) {
        double ours = P[i * n + i], theirs = Q[i * n + i];
        if (!(fmax(ours, theirs) <= ratio * fmin(ours, theirs) + 1e-12))
            return 0;
    }
    return 1;
}

OPERATION(merge, "wg wga wgnn rg rn f f")
{
    Argument weight = call->at[0], means = call->at[1], covariances = call->at[2];
    Index count = LENGTH('g'), n = LENGTH('n');
    double threshold = call->at[5].number;
    if (n < 2 || LENGTH('a') < n)
        return "the averaged numbers must begin with a mean of at least two states";
    double *offset = scratch(call, n + count * count / 8 + 1);
    if (!offset)
        return NO_MEMORY;
    char *close = (char *)(offset + n);
    FOR(a, count) for (Index b = a + 1; b < count; b++)
        close[a * count + b] = AT(call->at[3], a) == AT(call->at[3], b) &&
                               within(means, covariances, n, a, b, threshold) &&
                               within(means, covariances, n, b, a, threshold) &&
                               alike(ROW(covariances, a), ROW(covariances, b), n,
                                     call->at[6].number);
    FOR(a, count) for (Index b = a + 1; b < count; b++) {
        Index keeper = AT(weight, a) > AT(weight, b) ? a : b, other = a + b - keeper;
        if (!close[a * count + b] || AT(weight, other) == 0.0)
            continue;
        AT(weight, keeper) += AT(weight, other);
        double share = AT(weight, other) / AT(weight, keeper), *P = ROW(covariances, keeper);
        double *ours = ROW(means, keeper);
        const double *theirs = ROW(means, other), *Q = ROW(covariances, other);
        AT(weight, other) = 0.0;
        FOR(i, n) offset[i] = AT(call->at[4], i) * (theirs[i] - ours[i]);
        FOR(i, n) FOR(k, n)
            P[i * n + k] +=
                share * (Q[i * n + k] - P[i * n + k] + (1.0 - share) * (offset[i] * offset[k]));
        FOR(i, LENGTH('a')) ours[i] += share * (theirs[i] - ours[i]);
    }
    return NULL;
}

/* Solves A X = B in place by Gauss-Jordan elimination, where each of the k rows of `both` has
 * those of A and of B. Returns the determinant of A. */
static double eliminate(double *both, Index k)
{
    double determinant = 1.0;
    FOR(column, k) {
        double *row = both + column * 2 * k, *pivot = row;
        for (double *other = row; other < both + 2 * k * k; other += 2 * k)
            pivot = fabs(other[column]) > fabs(pivot[column]) ? other : pivot;
        double size = pivot[column];
        determinant *= pivot == row ? size : -size;
        FOR(i, 2 * k) {
            double scaled = pivot[i] / size;
            pivot[i] = row[i];
            row[i] = scaled;
        }
        FOR(i, k) if (i != column) add_scaled(both + i * 2 * k, -both[i * 2 * k + column], row, 2 * k);
    }
    return determinant;
}

OPERATION(weigh_exchanges, "rn rnn rn ren rn we3")
{
    Argument mean = call->at[0], covariance = call->at[1], cross = call->at[4];
    Index n = LENGTH('n');
    double *widened = scratch(call, 3 * n + 2 * n * n);
    if (!widened)
        return NO_MEMORY;
    double *gained = widened + n, *states = gained + n, *both = states + n;
    FOR(exchange, LENGTH('e')) {
        const double *changes = ROW(call->at[3], exchange);
        double evidence = 0.0, residual = 0.0, variance = 0.0;
        Index k = 0;
        FOR(i, n) if (changes[i] != 0.0) {
            double old = AT(call->at[2], i);
            widened[k] = fmax(old + changes[i], LEAST_PRIOR_SHARE * old);
            gained[k] = 1.0 / widened[k] - 1.0 / old;
            evidence += log(old / widened[k]);
            states[k++] = (double)i;
        }
        FOR(a, k) FOR(b, k) {
            double marginal = ROW(covariance, (Index)states[a])[(Index)states[b]];
            both[a * 2 * k + b] = (a == b) + gained[a] * marginal;
            both[a * 2 * k + k + b] = a == b ? gained[a] : 0.0;
        }
        double determinant = eliminate(both, k);
        int valid = determinant > 0.0;
        FOR(a, k) {
            Index state = (Index)states[a];
            const double *row = ROW(covariance, state);
            double left = row[state];
            FOR(b, k) {
                Index other = (Index)states[b];
                double update = both[a * 2 * k + k + b];
                evidence -= AT(mean, state) * update * AT(mean, other);
                residual += AT(cross, state) * update * AT(mean, other);
                variance -= AT(cross, state) * update * AT(cross, other);
                FOR(c, k) left -= row[other] * both[b * 2 * k + k + c] * row[(Index)states[c]];
            }
            valid &= (left >= 0.0 && left <= 2.0 * widened[a]) || gained[a] == 0.0;
        }
        double *result = ROW(call->at[5], exchange);
        result[0] = valid ? 0.5 * (evidence - log(determinant)) : -INFINITY;
        result[1] = valid ? residual : 0.0;
        result[2] = valid ? variance : 0.0;
    }
    return NULL;
}

OPERATION(distance_sums, "rg rgn rg wg")
{
    Index count = LENGTH('g');
    if (LENGTH('n') < 2)
        return NO_PLANE;
    double *x = scratch(call, 3 * count);
    if (!x)
        return NO_MEMORY;
    double *y = x + count, *sums = y + count;
    FOR(g, count) x[g] = ROW(call->at[1], g)[0], y[g] = ROW(call->at[1], g)[1];
    FOR(other, count) {
        double weight = AT(call->at[0], other), spread = AT(call->at[2], other);
        double east = x[other], north = y[other];
        FOR(g, count)
            sums[g] += weight * sqrt((x[g] - east) * (x[g] - east) +
                                     (y[g] - north) * (y[g] - north) + spread);
    }
    FOR(g, count) AT(call->at[3], g) = sums[g];
    return NULL;
}

OPERATION(median, "wg rgn rg k k")
{
    Argument weight = call->at[0], points = call->at[1];
    Index count = LENGTH('g'), first = (Index)call->at[3].number;
    if (LENGTH('n') < 2)
        return NO_PLANE;
    if (first < 0 || first >= count)
        return OUTSIDE;
    double *given = scratch(call, count), x = ROW(points, first)[0], y = ROW(points, first)[1];
    if (!given)
        return NO_MEMORY;
    FOR(g, count) given[g] = AT(weight, g);
    FOR(step, (Index)call->at[4].number) {
        double total = 0.0;
        FOR(g, count) {
            double east = ROW(points, g)[0] - x, north = ROW(points, g)[1] - y;
            total += AT(weight, g) =
                given[g] / sqrt(east * east + north * north + AT(call->at[2], g));
        }
        x = y = 0.0;
        FOR(g, count) {
            AT(weight, g) /= total;
            x += AT(weight, g) * ROW(points, g)[0];
            y += AT(weight, g) * ROW(points, g)[1];
        }
    }
    return NULL;
}

OPERATION(distances, "rg rgm rgnn wg wg w22")
{
    Index n = LENGTH('n');
    double xx = 0.0, xy = 0.0, yy = 0.0;
    if (n < 2 || LENGTH('m') < 2)
        return NO_PLANE;
    FOR(g, LENGTH('g')) {
        const double *P = ROW(call->at[2], g), *o = ROW(call->at[1], g), share = AT(call->at[0], g);
        xx += share * (P[0] + o[0] * o[0]);
        xy += share * (P[1] + o[0] * o[1]);
        yy += share * (P[n + 1] + o[1] * o[1]);
    }
    double *upper = ROW(call->at[5], 0), *lower = ROW(call->at[5], 1);
    upper[0] = xx, upper[1] = lower[0] = xy, lower[1] = yy;
    double determinant = xx * yy - xy * xy + 1e-300;
    double a = yy / determinant, b = -xy / determinant, c = xx / determinant; /* the precision */
    FOR(g, LENGTH('g')) {
        const double *P = ROW(call->at[2], g), *o = ROW(call->at[1], g);
        double m00 = a * P[0] + b * P[1], m01 = a * P[1] + b * P[n + 1];
        double m10 = b * P[0] + c * P[1], m11 = b * P[1] + c * P[n + 1];
        double u = a * o[0] + b * o[1], v = b * o[0] + c * o[1];
        double between = P[0] * u * u + 2.0 * P[1] * u * v + P[n + 1] * v * v;
        AT(call->at[3], g) = m00 + m11 + u * o[0] + v * o[1];
        AT(call->at[4], g) = 2.0 * (m00 * m00 + 2.0 * m01 * m10 + m11 * m11 + 2.0 * between);
    }
    return NULL;
}

OPERATION(tails, "rkg rg rg rs wks")
{
    Index kinds = LENGTH('k'), count = LENGTH('s');
    double *roots = scratch(call, count);
    if (!roots)
        return NO_MEMORY;
    FOR(s, count) roots[s] = cbrt(AT(call->at[3], s));
    FOR(k, kinds) FOR(s, count) ROW(call->at[4], k)[s] = 0.0;
    FOR(g, LENGTH('g')) {
        double mean = AT(call->at[1], g), spread = AT(call->at[2], g) / (9.0 * mean * mean) + 1e-12;
        double inverse = 1.0 / cbrt(mean), precision = 1.0 / sqrt(spread);
        FOR(s, count) {
            double z = (roots[s] * inverse + (spread - 1.0)) * precision;
            double power = 2.0 * z * (0.7979 + 0.7979 * 0.0447 * z * z); /* as normal_probability */
            double beyond = power > 36.0 ? 0.0 : power < -36.0 ? 1.0 : 1.0 / (1.0 + exp(power));
            FOR(k, kinds) ROW(call->at[4], k)[s] += ROW(call->at[0], k)[g] * beyond;
        }
    }
    return NULL;
}

OPERATION(mix, "rgnn ig rg wkmm")
{
    Index n = LENGTH('n'), m = LENGTH('m');
    if (m > n)
        return "the sums have more states than the covariances";
    if (!in_range(call->at[1], LENGTH('g'), LENGTH('k')))
        return OUTSIDE;
    FOR(k, LENGTH('k')) FOR(i, m * m) ROW(call->at[3], k)[i] = 0.0;
    FOR(g, LENGTH('g')) {
        double *sum = ROW(call->at[3], INTEGER(call->at[1], g)), share = AT(call->at[2], g);
        if (share != 0.0)
            FOR(i, m) add_scaled(sum + i * m, share, ROW(call->at[0], g) + i * n, m);
    }
    return NULL;
}

static PyMethodDef operations[] = {
    ENTRY(move),   ENTRY(propagate), ENTRY(pull_back),       ENTRY(affine),        ENTRY(chain),
    ENTRY(project), ENTRY(update),   ENTRY(rotate),          ENTRY(compact),       ENTRY(agree),
    ENTRY(merge),  ENTRY(lengths),   ENTRY(weigh_exchanges), ENTRY(distance_sums), ENTRY(median),
    ENTRY(tails),  ENTRY(distances), ENTRY(mix),             {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_core", .m_methods = operations};

PyMODINIT_FUNC PyInit__core(void) { return PyModule_Create(&definition); }
