# Moves of one block with the rest held still, in axes that make its Hessian simple.

# Flatter directions, as in a full set of dummies, get this share of the largest curvature.
cdef double LEAST_CURVATURE = 1e-10
# An axis is flat but for rounding if it has less than this share of its own columns' curvature.
cdef double CURVATURE_ROUNDING = 1e-12
# Where rows have no curvature, it may still slope: by more than this share of the gradient.
cdef double SLOPE_ROUNDING = 1e-6
# Reweighting a block ends within this share of its norm; the passes that follow do the rest.
cdef double BLOCK_ACCURACY = 1e-6


cdef enum:
    # What is stored of a block begins with `least`, `most`, whether it has `vectors`, and `n_flat`.
    HEADER = 4
    # The eigenvectors of more dummies than this cost more than the passes that they save.
    MOST_ROTATED = 64


cdef Py_ssize_t count_flat(
    const double* diagonal, const double* values, Py_ssize_t count, bint is_rotated
) noexcept nogil:
    """`values` are followed by `shared` and, if the block `is_rotated`, by its vectors."""
    cdef Py_ssize_t i, a
    cdef double total = 0
    cdef const double* shared = values + count
    cdef const double* vectors = values + 2 * count
    if not is_rotated:
        for i in range(count):
            if values[i] > 0:
                total += shared[i] * shared[i] / values[i]
        return total > 1 - CURVATURE_ROUNDING
    for i in range(count):
        total = 0
        for a in range(count):
            total += diagonal[a] * vectors[i * count + a] ** 2
        if not fabs(values[i]) <= CURVATURE_ROUNDING * total:
            return i
    return count


cdef class BlockMoves:
    """The Hessian is diag(values) - outer(shared, shared), along the eigenvectors `vectors` or, if
    those are NULL, in the block's own axes. Its eigenvalues lie between `least` and `most`.
    It vanishes along `n_flat` directions: the first vectors, or else shared / values.

    In those axes, `before` and `after` are the block's coefficients, and `downhill` is minus the
    gradient at zero, whose norm is `abs_grad`.
    """

    cdef Coordinates at
    cdef double l2
    cdef IndexBuffer offsets
    cdef FloatBuffer spectra, work, scratch
    cdef Py_ssize_t edition, n_known, n_stored
    # The block in hand.
    cdef Py_ssize_t count, n_flat
    cdef double root, abs_grad, least, most
    cdef const double* values
    cdef const double* shared
    cdef const double* vectors
    cdef double* downhill
    cdef double* before
    cdef double* after
    cdef double* scales

    def __init__(self, Coordinates at, double l2):
        self.at, self.l2 = at, l2
        self.offsets = IndexBuffer()
        self.spectra, self.work, self.scratch = FloatBuffer(), FloatBuffer(), FloatBuffer()

    cdef int take(
        self, Quadratic model, Py_ssize_t block, const double* x, const double* gradient
    ) except -1 nogil:
        """Take up a block at `x`, where the loss has this `gradient`."""
        cdef Py_ssize_t i, count = width(self.at, block)
        self._decompose(model, block)
        self.count, self.root = count, self.at.root[block]
        cdef const double* stored = self.spectra.data + self.offsets.data[block]
        self.least, self.most, self.values = stored[0], stored[1], stored + HEADER
        self.shared, self.n_flat = self.values + count, <Py_ssize_t> stored[3]
        self.vectors = self.shared + count if stored[2] else NULL
        self.downhill = self.scratch.reserve(4 * count)
        self.before, self.after = self.downhill + count, self.downhill + 2 * count
        self.scales = self.downhill + 3 * count
        cdef double along = dot(count, self.shared, x)
        for i in range(count):
            self.before[i] = self._along_axis(i, x)
            self.downhill[i] = (self.values[i] - self.l2) * self.before[i] - self.shared[i] * along
            self.downhill[i] -= self._along_axis(i, gradient)
        self.abs_grad = norm_of(self.downhill, count)
        return 0

    cdef inline double _along_axis(self, Py_ssize_t i, const double* vector) noexcept nogil:
        if self.vectors == NULL:
            return vector[i]
        return dot(self.count, self.vectors + i * self.count, vector)

    cdef int _decompose(self, Quadratic model, Py_ssize_t block) except -1 nogil:
        cdef Py_ssize_t first = self.at.start[block], count = width(self.at, block)
        if self.edition != model.edition:
            self.edition, self.n_known, self.n_stored = model.edition, 0, 0
        while self.n_known <= block:
            self.offsets.reserve(self.n_known + 1)[self.n_known] = -1
            self.n_known += 1
        if self.offsets.data[block] >= 0:
            return 0
        cdef Py_ssize_t end = self.n_stored + HEADER + 2 * count
        cdef double* values = self.spectra.reserve(end) + self.n_stored + HEADER
        cdef bint is_rotated = count < 3 or not split_dummies(
            model, first, count, values, values + count, self.work.reserve(2 * count)
        )
        # Several classes take out more than rank one. A move under an upper bound still descends.
        if is_rotated and count > MOST_ROTATED and model.bound_block(first, count, values):
            memset(values + count, 0, count * sizeof(double))
            is_rotated = False
        if is_rotated:
            end += count * count
            values = self.spectra.reserve(end) + self.n_stored + HEADER
            memset(values + count, 0, count * sizeof(double))
            model.copy_block(first, count, values + 2 * count)
            self.work.reserve(eigen_work_size(count))
            if not diagonalize(values + 2 * count, count, values, self.work.data):
                with gil:
                    raise ArithmeticError("The curvature of a group of columns is not finite.")
        self.spectra.data[self.n_stored + 3] = count_flat(
            model.diagonal.data + first, values, count, is_rotated
        )
        self._lift_flat_directions(self.spectra.data + self.n_stored, count)
        self.spectra.data[self.n_stored + 2] = is_rotated
        self.offsets.data[block], self.n_stored = self.n_stored, end
        return 0

    cdef void _lift_flat_directions(self, double* stored, Py_ssize_t count) noexcept nogil:
        """Make the Hessian positive definite, add the ridge term, and bound the eigenvalues."""
        cdef Py_ssize_t i
        cdef double* values = stored + HEADER
        cdef double* shared = values + count
        cdef double least = INFINITY, most = largest_gap(values, NULL, count), taken = 0
        cdef double floor = max(LEAST_CURVATURE * most, 1e-280)
        for i in range(count):
            values[i] = max(values[i], floor)
            least = min(least, values[i])
            taken += shared[i] * shared[i] / values[i]
        for i in range(count):
            values[i] += self.l2
            if taken > 1 - LEAST_CURVATURE:
                shared[i] *= sqrt((1 - LEAST_CURVATURE) / taken)
        stored[0] = max(least * (1 - taken), floor) + self.l2
        stored[1] = max(most, floor) + self.l2

    cdef void scale_gradient(self, double factor) noexcept nogil:
        """Pretend that the gradient at zero is `factor` times as large."""
        cdef Py_ssize_t i
        self.abs_grad *= factor
        for i in range(self.count):
            self.downhill[i] *= factor

    cdef double shrink(self, double weight, double guess=0) noexcept nogil:
        """Put `after` at the minimum under weight * norm, and return its norm, given a `guess`."""
        cdef Py_ssize_t i
        cdef double total, slope, step, along, left, lean
        cdef double lowest = (self.abs_grad - weight) / self.most, norm = max(lowest, guess)
        cdef const double* shared = self.shared
        cdef double* scales = self.scales
        cdef double* unit = self.after
        cdef bint is_settled = False
        if not lowest > 0:
            memset(self.after, 0, self.count * sizeof(double))
            return 0
        # Newton's method on 1 / |u| = 1, where (H norm + weight) u = downhill (Moré and
        # Sorensen, 1983). The formula of Sherman and Morrison takes care of `shared`.
        for _ in range(MOST_ROOT_STEPS):
            left, along, total, slope, lean = 1, 0, 0, 0, 0
            for i in range(self.count):
                scales[i] = 1 / (self.values[i] * norm + weight)
                left -= norm * shared[i] * shared[i] * scales[i]
                along += shared[i] * scales[i] * self.downhill[i]
            along /= left
            for i in range(self.count):
                unit[i] = scales[i] * (self.downhill[i] + norm * along * shared[i])
                total += unit[i] * unit[i]
                lean += shared[i] * scales[i] * unit[i]
            if is_settled:
                break
            lean *= norm / left
            for i in range(self.count):
                slope += (
                    scales[i] * (unit[i] + lean * shared[i])
                    * (self.values[i] * unit[i] - along * shared[i])
                )
            step = total * (sqrt(total) - 1) / slope
            norm = max(lowest, norm + step)
            is_settled = not fabs(step) > ROOT_ACCURACY * norm
        for i in range(self.count):
            self.after[i] *= norm
        return norm

    cdef double gain(self, Penalty penalty, double factor, const double* rotated) noexcept nogil:
        """How much lower the objective is with the block there than at zero."""
        cdef Py_ssize_t i
        cdef double total = penalty.value(norm_of(rotated, self.count) / self.root)
        total *= -factor * self.root * self.root
        total += 0.5 * dot(self.count, self.shared, rotated) ** 2
        for i in range(self.count):
            total += rotated[i] * (self.downhill[i] - 0.5 * self.values[i] * rotated[i])
        return total

    cdef double best(self, Penalty penalty, double factor) noexcept nogil:
        """Put `after` at the lowest of zero and the first and last minima; return the gain."""
        cdef double near = 0, far
        # No direction gains more than one with the whole gradient and the least curvature would.
        if best_move(penalty, self.abs_grad / self.root, self.least, factor).size == 0:
            return self.shrink(self.abs_grad)
        cdef bint violates_at_zero = self.abs_grad > weight_of(penalty, 0, factor * self.root)
        if violates_at_zero:
            near = self._settle(penalty, factor, 0)
        far = self._settle(penalty, factor, self.shrink(0))
        if far > max(near, 0):
            return far
        if violates_at_zero:
            return max(self._settle(penalty, factor, 0), 0)
        return self.shrink(self.abs_grad)

    cdef double _settle(self, Penalty penalty, double factor, double norm) noexcept nogil:
        """Reweight from `norm` until the block rests, and return its gain there."""
        cdef double last
        for _ in range(MOST_PASSES):
            last = norm
            norm = self.shrink(weight_of(penalty, norm / self.root, factor * self.root), norm)
            if norm == 0 or fabs(norm - last) <= BLOCK_ACCURACY * norm:
                break
        return self.gain(penalty, factor, self.after)

    cdef void write(self, double* x) noexcept nogil:
        """`after`, in the block's own axes, less its part along which the loss is constant.

        That part is rounding over next to no curvature. Without a penalty to hold it back, it would
        grow from pass to pass.
        """
        cdef Py_ssize_t i
        cdef double square, rounding = SLOPE_ROUNDING * self.abs_grad
        cdef double* flat = self.scales
        if self.vectors == NULL:
            memcpy(x, self.after, self.count * sizeof(double))
            if self.n_flat and self.l2 == 0:
                for i in range(self.count):
                    flat[i] = self.shared[i] / self.values[i]
                square = dot(self.count, flat, flat)
                if fabs(dot(self.count, flat, self.downhill)) <= rounding * sqrt(square):
                    axpy(self.count, -dot(self.count, flat, x) / square, flat, x)
            return
        memset(x, 0, self.count * sizeof(double))
        for i in range(self.count):
            if self.after[i] != 0 and (i >= self.n_flat or fabs(self.downhill[i]) > rounding):
                axpy(self.count, self.after[i], self.vectors + i * self.count, x)
