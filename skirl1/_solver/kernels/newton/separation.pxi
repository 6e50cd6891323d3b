# Whether coefficients would grow without end (Albert and Anderson, 1984). A vanishing gradient
# cannot tell, since the gradient vanishes along such a ray too.

# A fit is perfect once its loss is this share of the empty model's.
cdef double SATURATED_LOSS = 1e-2
# A penalty that fades no longer resists once its slope is within this many times tol.
cdef double FADED_SLOPE = 100
# On a ray to infinity, Newton's step moves some prediction by about one; at a minimum, by nothing.
cdef double LEAST_ENDLESS_STEP = 0.1
# This multiple of Newton's step overshoots any finite minimum, by more than this share of the loss.
cdef double OVERSHOOT = 10, LEAST_RISE = 1e-7
# That step needs only its direction right: it is solved to this share of the first gradient.
cdef double DIRECTION_ACCURACY = 1e-3


@cython.final
cdef class SeparationTest:
    cdef NewtonModel model
    cdef Coordinates at
    cdef double empty_loss
    cdef bint is_possible, fades

    def __init__(self, NewtonModel model, problem):
        self.model, self.at = model, model.at
        self.empty_loss, self.fades = problem.empty.loss, problem.family.fades
        self.is_possible = model.loss.can_separate and model.l2 == 0

    cdef bint is_saturated(self, Penalty penalty) noexcept nogil:
        """Whether all samples are fitted perfectly, by coefficients that grow at no cost."""
        cdef Py_ssize_t b
        if not self.is_possible or self.model.now.loss > SATURATED_LOSS * self.empty_loss:
            return False
        for b in range(self.at.n_blocks):
            if self.model.uses(b) and self.model.penalty_slope(penalty, b) > 0:
                return False
        return self.model.separates()

    cdef bint _is_free(self, Goal goal, Py_ssize_t b) noexcept nogil:
        """Whether the penalty no longer resists a block's growth."""
        cdef double faded = FADED_SLOPE * goal.tol * self.at.unit[self.at.start[b]]
        if not self.model.uses(b):
            return False
        return self.model.penalty_slope(goal.penalty, b) <= (faded if self.fades else 0)

    cdef int is_endless(self, Goal goal) except -1 nogil:
        """Whether some of the free blocks would grow for ever."""
        cdef Py_ssize_t b
        if self.is_possible and self.model.is_extreme():
            for b in range(self.at.n_blocks):
                if self._is_free(goal, b):
                    return self._keeps_falling(goal)
        return False

    cdef int _keeps_falling(self, Goal goal) except -1 nogil:
        cdef Py_ssize_t b
        self.model.rebuild_clipped()
        for b in range(self.at.n_blocks):
            self.model.set_free(b, self._is_free(goal, b))
        self.model.aim_along_free_blocks(DIRECTION_ACCURACY, MOST_MODEL_PASSES)
        self.model.set_raw_step(True)
        if not self.model.step_length() > LEAST_ENDLESS_STEP:
            return False
        self.model.try_step(goal.penalty, OVERSHOOT)
        cdef double rise = self.model.trial.objective - self.model.now.objective
        return rise < LEAST_RISE * self.model.now.loss
