from ..objective.losses.base cimport Loss
from .buffers cimport FloatBuffer, IndexBuffer, Ranking
from .coordinates cimport Coordinates
from .formulas cimport Penalty
from .minimiser cimport Minimiser
from .point cimport Goal, Point


cdef class NewtonModel(Minimiser):
    cdef Loss loss
    cdef Coordinates at
    cdef double l2, intercept_unit, empty_loss
    cdef bint positive, fit_intercept, is_built, knows_model_gradient
    cdef Py_ssize_t n_raw, n_loaded, n_surveyed
    # The current point, on the workspace's coordinates.
    cdef FloatBuffer coefficients, incoming, gradients, products, samples, few
    cdef double* w
    cdef double* gradient
    cdef double* intercept
    cdef double* saved_intercept
    cdef double* raw
    cdef double* derivatives
    cdef double loss_value, objective
    # A step from it, on the model's coordinates.
    cdef FloatBuffer storage
    cdef double* x
    cdef double* target
    cdef double* step
    cdef double* trial
    cdef double* reduced
    cdef double* model_gradient
    cdef double* frozen
    cdef double* whitened
    cdef double* intercept_step
    cdef double* raw_step
    cdef double* trial_raw
    cdef double* trial_derivatives
    cdef double* built_raw
    cdef double trial_loss, trial_objective
    # For each block of the workspace.
    cdef IndexBuffer roles
    cdef Ranking candidates

    cdef int load(self, Point point, Penalty penalty) except -1 nogil
    cdef int save(self, Point result) except -1 nogil
    cdef int survey(self) except -1 nogil
    cdef int enlist(self, Py_ssize_t block) except -1 nogil
    cdef int gather(self) except -1 nogil
    cdef double residual(self, Goal goal) except -1 nogil
    cdef double drift(self) noexcept nogil
    cdef int rebuild(self, const double* raw) except -1 nogil
    cdef int extend(self) except -1 nogil
    cdef void reduce_gradient(
        self, const double* gradient, const double* derivatives
    ) noexcept nogil
    cdef void intercept_follows(self, bint catches_up) noexcept nogil
    cdef int aim_step(self, bint catches_up) except -1 nogil
    cdef double step_reach(self) noexcept nogil
    cdef double try_step(self, Penalty penalty, double length) except? -1 nogil
    cdef void accept_step(self, double length) noexcept nogil


cdef enum Role:
    LISTED = 1  # in the model
    WANTED = 2  # to stay in it at the next rebuild
