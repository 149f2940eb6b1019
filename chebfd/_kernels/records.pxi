# States (u, v), where v is the flux p u', and the maps between them.

cdef struct State:
    scalar u
    scalar v


cdef struct Sizes:  # The moduli of a State, or bounds on them.
    double u
    double v


cdef struct Matrix:  # [[a, b], [c, d]]
    scalar a
    scalar b
    scalar c
    scalar d


cdef struct Link:  # y ↦ matrix y + offset
    Matrix matrix
    State offset


cdef struct Errors:  # Of the coefficients.
    double r
    double q
    double w
    double g
    # From 0 to 1: how little is known of r and w here beyond their integrals and which of them comes first;
    double shape
    double skew  # and how little of that order.


cdef struct Pair:  # u and v on one panel: values at its points, or Chebyshev coefficients.
    scalar u[NODES]
    scalar v[NODES]


cdef Matrix IDENTITY = Matrix(a=1, b=0, c=0, d=1)


cdef inline State times(const Matrix* m, State y) noexcept nogil:
    return State(u=m.a * y.u + m.b * y.v, v=m.c * y.u + m.d * y.v)


cdef inline State solved(const Matrix* m, State y) noexcept nogil:
    """m⁻¹ y, for a matrix of determinant 1."""
    return State(u=m.d * y.u - m.b * y.v, v=m.a * y.v - m.c * y.u)


cdef inline State scaled(State y, scalar factor) noexcept nogil:
    return State(u=y.u * factor, v=y.v * factor)


cdef inline State added(State y, State z) noexcept nogil:
    return State(u=y.u + z.u, v=y.v + z.v)


cdef inline scalar dot(State y, State z) noexcept nogil:
    return y.u * z.u + y.v * z.v


cdef inline scalar wronskian(State y, State z) noexcept nogil:
    return y.u * z.v - y.v * z.u


cdef inline Sizes sizes_of(State y, double factor=1) noexcept nogil:
    return Sizes(u=factor * modulus(y.u), v=factor * modulus(y.v))


cdef inline State state_at(const Pair* y, int point) noexcept nogil:
    return State(u=y.u[point], v=y.v[point])


cdef inline double rescaling(State y, double limit) noexcept nogil:
    """The factor that brings y back to size 1 if it has left (1 / limit, limit), and otherwise 1."""
    cdef double size = modulus(y.u) + modulus(y.v)
    return 1 if 1 / limit < size < limit else 1 / size


cdef State read_state(record) except *:
    return State(u=record.u, v=record.flux)


cdef object as_scalars(array):
    return np.ascontiguousarray(array, SCALAR)


cdef class MeshArrays:
    """What the kernels read of a Mesh, apart from its series."""

    cdef const double[::1] half
    cdef const double[:, ::1] errors
    cdef const scalar[:, :, ::1] matrices
    cdef const scalar[:, ::1] offsets
    cdef const double[::1] gain
    cdef State left, right
    cdef double resistance, unit
    cdef bint indefinite

    def __init__(self, mesh):
        self.half = mesh.half
        self.errors = mesh.errors
        self.matrices = as_scalars(mesh.links.matrices)
        self.offsets = as_scalars(mesh.links.offsets)
        self.gain = mesh.gain
        self.left = read_state(mesh.left)
        self.right = read_state(mesh.right)
        self.resistance = mesh.resistance
        self.unit = mesh.unit
        self.indefinite = mesh.indefinite

    cdef inline Link link(self, Py_ssize_t edge) noexcept nogil:
        return Link(matrix=(<Matrix*>&self.matrices[edge, 0, 0])[0], offset=(<State*>&self.offsets[edge, 0])[0])

    cdef inline Errors panel_errors(self, Py_ssize_t panel) noexcept nogil:
        return (<Errors*>&self.errors[panel, 0])[0]
