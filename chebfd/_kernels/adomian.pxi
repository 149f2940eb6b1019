# Adomian polynomials on one panel: the hot-loop form of `_fd/adomian.py`, which has the formulas.

cdef enum:  # As in `_inputs/nonlinearity.py`.
    INPUT, CONSTANT, ADD, SCALE, MULTIPLY, DIVIDE, CHAIN


cdef struct Node:
    int operation
    int a
    int b
    double constant


cdef struct Values:
    scalar at[NODES]


cdef Values ZEROS, ONES
ZEROS.at = np.zeros(NODES)
ONES.at = np.ones(NODES)


cdef inline void add_product(Values* out, double weight, const scalar* a, const scalar* b) noexcept nogil:
    cdef int i
    for i in range(NODES):
        out.at[i] += weight * a[i] * b[i]


cdef class Adomian(Kernel):
    """The Taylor coefficients of every node of N's tape, at every point, up to some order."""

    cdef Node* nodes
    cdef double* rounding_scales  # On one panel.
    cdef int node_count, output, orders
    cdef object tape, array
    cdef scalar[:, :, :, ::1] taylor  # (order, panel, node, point), so that unused orders are never touched.

    def __init__(self, tape, Py_ssize_t panels, int orders):
        cdef int i
        self.tape = tape
        self.node_count = len(tape.nodes)
        self.output = tape.output
        self.orders = orders
        self.nodes = <Node*>self.allocate(self.node_count * sizeof(Node))
        self.rounding_scales = <double*>self.allocate(self.node_count * NODES * sizeof(double))
        for i, node in enumerate(tape.nodes):
            self.nodes[i] = Node(operation=node.operation, a=node.a, b=node.b, constant=node.constant)
        self.taylor = self.array = np.empty((orders, panels, self.node_count, NODES), SCALAR)

    cdef inline scalar* term(self, int order, Py_ssize_t panel, int node) noexcept nogil:
        return &self.taylor[order, panel, node, 0]

    cdef int begin(self, const Pair* y) except -1 nogil:
        """Fill order 0, and return whether it is finite."""
        cdef double size = 0
        cdef Py_ssize_t panel
        cdef int node
        for node in range(self.node_count):
            if self.nodes[node].operation == CHAIN:
                with gil:
                    self.array[0, :, node] = self.tape.apply(node, self.array[0, :, self.nodes[node].a])
            for panel in range(self.taylor.shape[1]):
                self.evaluate(panel, node, &y[panel])
                size += total(self.term(0, panel, node), NODES)
        return size < INFINITY

    cdef inline void evaluate(self, Py_ssize_t panel, int node, const Pair* y) noexcept nogil:
        cdef Node own = self.nodes[node]
        cdef scalar* out = self.term(0, panel, node)
        cdef int i
        if own.operation == INPUT:
            memcpy(out, y.u, sizeof(Values))
        elif own.operation == CONSTANT:
            for i in range(NODES):
                out[i] = own.constant
        elif own.operation != CHAIN:
            self.advance_node(panel, node, 0)

    cdef const double* rounding_scale(self, Py_ssize_t panel) noexcept nogil:
        """The size of N's terms before they cancel, which sets its rounding."""
        cdef double[NODES] carried
        cdef const scalar* value
        cdef int node, i
        for node in range(self.node_count):
            self.carry_rounding(carried, panel, self.nodes[node])
            value = self.term(0, panel, node)
            for i in range(NODES):
                self.rounding_scales[node * NODES + i] = max(carried[i], modulus(value[i]))
        return self.rounding_scales + self.output * NODES

    cdef inline void carry_rounding(self, double* out, Py_ssize_t panel, Node node) noexcept nogil:
        cdef const scalar* a = self.term(0, panel, node.a)
        cdef const scalar* b = self.term(0, panel, node.b)
        cdef const double* a_scale = self.rounding_scales + node.a * NODES
        cdef const double* b_scale = self.rounding_scales + node.b * NODES
        cdef int i
        if node.operation == ADD:
            for i in range(NODES):
                out[i] = a_scale[i] + b_scale[i]
        elif node.operation == SCALE:
            for i in range(NODES):
                out[i] = a_scale[i] * fabs(node.constant)
        elif node.operation == MULTIPLY:
            for i in range(NODES):
                out[i] = a_scale[i] * modulus(b[i]) + modulus(a[i]) * b_scale[i]
        elif node.operation == DIVIDE:
            for i in range(NODES):
                out[i] = a_scale[i] / modulus(b[i])
        elif node.operation == CHAIN:
            for i in range(NODES):
                out[i] = a_scale[i] * modulus(b[i])
        else:
            memset(out, 0, NODES * sizeof(double))

    cdef const scalar* advance(self, Py_ssize_t panel, int j, const scalar* u) noexcept nogil:
        """Fill order j from term j of u and the lower orders, and return Adomian polynomial j."""
        cdef int node
        memcpy(self.term(j, panel, 0), u, sizeof(Values))
        for node in range(1, self.node_count):
            self.advance_node(panel, node, j)
        return self.term(j, panel, self.output)

    cdef void advance_node(self, Py_ssize_t panel, int node, int j) noexcept nogil:
        cdef Node own = self.nodes[node]
        cdef const scalar* a = self.term(j, panel, own.a)
        cdef const scalar* b = self.term(j, panel, own.b)
        cdef Values out = ZEROS
        cdef int m, i
        if own.operation == ADD:
            for i in range(NODES):
                out.at[i] = a[i] + b[i]
        elif own.operation == SCALE:
            for i in range(NODES):
                out.at[i] = a[i] * own.constant
        elif own.operation == MULTIPLY:
            for m in range(j + 1):
                add_product(&out, 1, self.term(m, panel, own.a), self.term(j - m, panel, own.b))
        elif own.operation == DIVIDE:
            for m in range(1, j + 1):
                add_product(&out, 1, self.term(m, panel, own.b), self.term(j - m, panel, node))
            b = self.term(0, panel, own.b)
            for i in range(NODES):
                out.at[i] = (a[i] - out.at[i]) * inverse(b[i])
        elif own.operation == CHAIN:
            for m in range(1, j + 1):
                add_product(&out, <double>m / j, self.term(m, panel, own.a), self.term(j - m, panel, own.b))
        memcpy(self.term(j, panel, node), &out, sizeof(Values))
