# Markov chains, one to a vector lane, the target that a model hands them, and Metropolis's test.
# Takes the unseen's draws and bound from random/unseen; products from core/shared_matrix.

cdef extern from *:
    """
    typedef struct {
        vreal log_density, log_weight, unseen, given;
        vreal position[];
    } State;
    """
    # One vector of chains. Values that the model wants kept with a position may follow it.
    ctypedef struct State:
        vreal log_density  # smooth, so that trajectories can follow it
        vreal log_weight  # a random factor that makes that density exact
        vreal unseen
        vreal given  # a parameter that trajectories hold still
        vreal *position

cdef enum:
    CHAINS = 32
    CHAIN_VECTORS = CHAINS / WIDTH
    BEFORE_THE_POSITION = 4
    # The chains of each quarter start alike, at one of the modes or spreads.
    SUPERCHAINS = 4

# A move's rows of uniform draws.
cdef enum:
    FOR_THE_PROPOSAL, FOR_THE_TARGET, FOR_THE_TEST, UNIFORM_ROWS

cdef struct Integrator:
    double step
    double length  # of a trajectory, unless that would take more than `most_steps`
    int most_steps
    double jitter  # each trajectory's step is off by up to this share, so that none gets stuck
    double acceptance  # what the tuning aims at

cdef struct Target:
    void *model
    int index  # a model may have several targets, each with some of the chains
    int size
    int64_t work  # of a gradient
    Integrator integrator
    # Fills in a state from its position. The density is minus infinity where that is impossible.
    void (*evaluate)(const Target *target, State *state, vreal uniform) noexcept nogil
    # The rate at which the momentum changes: the gradient, less any part that `drift` follows.
    void (*force)(const Target *target, State *state, vreal *force) noexcept nogil
    void (*drift)(const Target *target, vreal time, vreal *position, vreal *momentum) noexcept nogil
    # NULL, unless the momentum has masses other than 1.
    void (*masses)(const Target *target, const vreal *position, vreal *masses) noexcept nogil

cdef struct Chains:
    int count  # a multiple of LANES, up to BLOCK
    int values  # the vectors in a State
    vreal *states
    BitSource source
    int target_of[BLOCK]
    int64_t trajectories
    int64_t divergences
    # The move at hand. Rows have a place for each chain that takes part.
    int moving
    int starts[BLOCK + LANES]  # where each one's values start in `states`, WIDTH doubles apart
    double gains[BLOCK + LANES]  # in the smooth density, with Hastings's correction
    double uniforms[UNIFORM_ROWS * BLOCK + LANES]
    double *normals
    State *proposal
    vreal *momentum
    vreal *force

# Moves `chains.proposal` from the positions of the chains from the `first` on.
ctypedef int (*Propose)(Chains *chains, const Target *target, int first, vreal *log_correction,
                        Task *task) except -1 nogil


cdef Chains *new_chains(Arena *arena, int count, int size, int carried) except NULL nogil:
    """They are at 0, and take any move that is possible."""
    cdef Chains *chains = <Chains *> take(arena, sizeof(Chains))
    cdef int vector
    chains.count, chains.values = count, BEFORE_THE_POSITION + size + carried
    chains.states = take_vectors(arena, <size_t> chains.values * count // WIDTH)
    chains.normals = take_doubles(arena, <size_t> size * count + LANES)
    chains.proposal = <State *> take_vectors(arena, chains.values)
    chains.momentum, chains.force = take_vectors(arena, size), take_vectors(arena, size + PANEL)
    for vector in range(count // WIDTH):
        state_of(chains, vector).log_density = splat(-INFINITY)
    return chains


cdef inline State *state_of(const Chains *chains, int vector) noexcept nogil:
    return <State *> (chains.states + vector * chains.values)


cdef inline vreal superchains_of(int first, int count) noexcept nogil:
    return round_down(positions(first) * (<double> SUPERCHAINS / count))


cdef inline vreal uniforms_for(const Chains *chains, int purpose, int first) noexcept nogil:
    return load(&chains.uniforms[purpose * chains.moving + first])


cdef int choose_chains(Chains *chains, const Target *target) noexcept nogil:
    """Readies a move of this target's chains, and returns how many they are."""
    cdef int chain
    chains.moving = 0
    for chain in range(chains.count):
        chains.starts[chains.moving] = chain // WIDTH * WIDTH * chains.values + chain % WIDTH
        chains.moving += chains.target_of[chain] == target.index
    for chain in range(chains.moving, chains.moving + WIDTH):
        chains.starts[chain] = chains.starts[0]
    fill_uniform(&chains.source, chains.uniforms, UNIFORM_ROWS * chains.moving)
    return chains.moving


cdef int move_chosen(Chains *chains, const Target *target, Propose propose,
                     Task *task) except -1 nogil:
    cdef State *proposal = chains.proposal
    cdef double *states = <double *> chains.states
    cdef double *kept
    cdef const double *proposed
    cdef vreal gain, log_density, log_weight, accepted
    cdef int values = chains.values, vector, first, lane, i
    for vector in range((chains.moving + WIDTH - 1) // WIDTH):
        first, gain = vector * WIDTH, splat(0)
        for i in range(BEFORE_THE_POSITION + target.size):
            (<vreal *> proposal)[i] = gather(states + i * WIDTH, chains.starts + first)
        log_density, log_weight = proposal.log_density, proposal.log_weight
        if propose != NULL:
            propose(chains, target, first, &gain, task)
        target.evaluate(target, proposal, uniforms_for(chains, FOR_THE_TARGET, first))
        gain = choose(less(magnitude(proposal.log_density + gain), splat(INFINITY)),
                      gain + (proposal.log_density - log_density), splat(-INFINITY))
        store(chains.gains + first, gain)
        accepted = only_if(less(logarithm(uniforms_for(chains, FOR_THE_TEST, first)),
                                gain + (proposal.log_weight - log_weight)), splat(1))
        for lane in range(min(WIDTH, chains.moving - first)):
            if lane_at(accepted, lane):
                kept, proposed = states + chains.starts[first + lane], <double *> proposal + lane
                for i in range(values):
                    kept[<Py_ssize_t> i * WIDTH] = proposed[<Py_ssize_t> i * WIDTH]
        spend(task, 2 * target.work)
    return 0


cdef int move_chains(Chains *chains, const Target *target, Propose propose,
                     Task *task) except -1 nogil:
    """With NULL to `propose`, the position stays, and what `evaluate` fills in is proposed anew."""
    choose_chains(chains, target)
    return move_chosen(chains, target, propose, task)


cdef void draw_chains_unseen(Chains *chains, double observed, double most,
                             double *unseen) noexcept nogil:
    """A state's `unseen` is already a draw if there is a bound, and is otherwise the mean."""
    cdef double kept[BLOCK]
    cdef int vector
    for vector in range(chains.count // WIDTH):
        store(kept + vector * WIDTH, state_of(chains, vector).unseen)
    if most < INFINITY:
        memcpy(unseen, kept, chains.count * sizeof(double))
    else:
        draw_unseen(&chains.source, observed, kept, unseen, chains.count)


cdef void set_unseen(State *state, double observed, double most, vreal seen, vreal missed,
                     vreal uniform) noexcept nogil:
    """For a density with N summed out, and with log_wall in place of any bound on the unseen."""
    state.unseen, state.log_weight = observed * missed / seen, splat(0)
    if most < INFINITY:
        state.unseen = propose_unseen(aim_at_unseen(observed, most, seen, missed), uniform,
                                      &state.log_weight)
        state.log_weight -= log_wall(observed, most, seen, missed)
