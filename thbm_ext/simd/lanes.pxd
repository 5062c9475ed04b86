# Cython is told that a vector is a double, so kernels read as scalar arithmetic and C applies it
# to every lane. The C compiler rejects any misuse: write splat(x) to assign or pass a scalar,
# and reciprocal(x) for 1 / x.

cdef extern from "simd/lanes.h" nogil:
    ctypedef double vreal
    ctypedef unsigned int vmask

    enum:
        WIDTH
        LANES
        BLOCK

    vreal load(const double *source)
    vreal gather(const double *values, const int *places)
    void prefetch(const void *address)
    void store(double *target, vreal x)
    vreal splat(double x)
    vreal positions(int first)
    double first_lane(vreal x)
    double lane_at(vreal x, int lane)

    vmask less(vreal a, vreal b)
    vmask at_most(vreal a, vreal b)
    bint any_lane(vmask mask)
    vmask every_lane()
    int count_lanes(vmask mask)
    vreal choose(vmask mask, vreal yes, vreal no)
    vreal only_if(vmask mask, vreal x)
    void keep_where(vmask mask, const vreal *proposed, vreal *kept, int count)
    vreal add_one_if(vmask mask, vreal x)

    vreal smaller(vreal a, vreal b)
    vreal larger(vreal a, vreal b)
    vreal magnitude(vreal x)
    vreal reciprocal(vreal x)
    vreal square_root(vreal x)
    vreal round_down(vreal x)

    int whole_lanes(int count)
    double ordered_sum(const double *values, int count)

cdef extern from "simd/elementary.h" nogil:
    vreal logarithm(vreal x)
    vreal log_ratio(vreal a, vreal b)
    vreal log_one_plus(vreal x)
    vreal exponential(vreal x)
    vreal exp_minus_one(vreal x)
    vreal log_add(vreal a, vreal b)
    vreal soft_plus(vreal x)
    vreal log_logistic(vreal x)
    vreal logistic(vreal x)
    void unit_circle(vreal turns, vreal *cosine, vreal *sine)
    vreal stirling_error(vreal z)
