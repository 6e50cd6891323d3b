# Jumps of one block to or from zero, tried on the true loss at a point that meets the KKT
# conditions. The quadratic model misjudges long jumps, so those that it nearly makes are tried too.

# The model's gradient threshold may be off by this share for each unit that a jump moves the
# predictions, and by at most JUMP_MARGIN in all.
cdef double MARGIN_PER_UNIT = 0.3, JUMP_MARGIN = 1.25


cdef enum:
    # Each try costs an evaluation of the loss: so many blocks, and so many lengths for each.
    MOST_TRIED_JUMPS = 8
    MOST_JUMP_LENGTHS = 4


@cython.final
cdef class JumpSearch:
    cdef NewtonModel model
    cdef Coordinates at
    cdef Ranking ranking

    def __init__(self, NewtonModel model):
        self.model, self.at, self.ranking = model, model.at, Ranking()

    cdef int improve(self, Penalty penalty) except -1 nogil:
        """After the model's `extend`: make the jumps that gain, and say whether there were any."""
        cdef Py_ssize_t rank
        cdef bint jumped = False
        self._rank(penalty)
        for rank in range(self.ranking.size):
            jumped = self._try(penalty, self.ranking.entries[rank].item) or jumped
        return jumped

    cdef int _rank(self, Penalty penalty) except -1 nogil:
        cdef Py_ssize_t b, j
        cdef double size, gain
        self.ranking.size = 0
        for b in range(self.at.n_blocks):
            j, size = self.at.start[b], self.model.size_of(b)
            if size > 0:
                self.model.set_target(penalty, b, 1.0 / self._margin(j, size))
                if self.model.target_size(b) == 0:
                    self.ranking.add(-size, b)
            elif self.model.set_target(penalty, b, JUMP_MARGIN) > 0:
                gain = self.model.set_target(penalty, b, self._margin(j, self.model.target_size(b)))
                if gain > 0:
                    self.ranking.add(gain, b)
        self.ranking.keep_best(MOST_TRIED_JUMPS)
        return 0

    cdef double _margin(self, Py_ssize_t a, double size) noexcept nogil:
        cdef Py_ssize_t feature = self.model.space.columns.features.data[self.at.place[a]]
        cdef double moved = size * sqrt(self.model.space.variances[feature])
        return min(1 + MARGIN_PER_UNIT * moved / self.model.loss.curvature_length, JUMP_MARGIN)

    cdef int _try(self, Penalty penalty, Py_ssize_t b) except -1 nogil:
        cdef bint enters = not self.model.uses(b)
        cdef double length = 1, curvature, root = self.at.root[b], size = self.model.target_size(b)
        cdef double slope = self.model.aim_at_jump(b)
        self.model.set_raw_step(False)
        for _ in range(MOST_JUMP_LENGTHS):
            self.model.try_step(penalty, length)
            if is_lower(self.model.trial.objective, self.model.now.objective):
                self.model.accept_step(length)
                return True
            if not enters:
                break
            # Aim again, with the curvature that the true loss showed over this step.
            curvature = 2 * (self.model.trial.loss - self.model.now.loss - slope * length)
            curvature = curvature / (length * size) ** 2 + self.model.l2
            length = best_move(penalty, -slope / size / root, curvature, self.at.factor[b]).size
            length *= root / size
            if not length > 0:
                break
        return False
