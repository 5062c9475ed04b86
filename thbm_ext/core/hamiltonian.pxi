# Hamiltonian Monte Carlo on any model's target, with the tuning of its step size.
# Takes matrices from core/linear_algebra; states and moves from core/chains.

cdef enum:
    # A trajectory diverges if its energy rises by this much, as in Stan.
    DIVERGENT_ENERGY = 1000


cdef void rotate(const Target *target, vreal time, vreal *position, vreal *momentum) noexcept nogil:
    """The drift that follows a standard normal exactly, and leaves the force only the rest.

    It suits the scores of Laplace's approximation (Shahbaba, Lan, Johnson and Neal 2014).
    """
    cdef vreal cosine, sine, before
    cdef int axis
    unit_circle(time * 0.15915494309189535, &cosine, &sine)
    for axis in range(target.size):
        before = position[axis]
        position[axis] = cosine * before + sine * momentum[axis]
        momentum[axis] = cosine * momentum[axis] - sine * before


cdef inline Integrator quarter_turns() noexcept nogil:
    """For `rotate`, under which they give independent draws of a normal target."""
    return Integrator(step=0.95, length=1.57, most_steps=64, jitter=0.3, acceptance=0.87)


cdef inline int count_leapfrog_steps(const Integrator *integrator) noexcept nogil:
    return <int> min(1 + integrator.length / integrator.step, <double> integrator.most_steps)


cdef vreal kinetic_energy(Chains *chains, const Target *target, bint starting) noexcept nogil:
    """When `starting`, the momentum is standard normal, and is first scaled to its masses."""
    cdef vreal *momentum = chains.momentum
    cdef vreal *masses = chains.force
    cdef vreal energy = splat(0)
    cdef int axis
    if target.masses == NULL:
        return 0.5 * dot(momentum, momentum, target.size)
    target.masses(target, chains.proposal.position, masses)
    for axis in range(target.size):
        if starting:
            momentum[axis] *= square_root(masses[axis])
        energy = energy + (momentum[axis] * momentum[axis] / masses[axis] + logarithm(masses[axis]))
    return 0.5 * energy


cdef int follow_trajectory(Chains *chains, const Target *target, int first, vreal *log_correction,
                           Task *task) except -1 nogil:
    """Leapfrog steps that begin and end with half a drift, so that no force need be stored."""
    cdef const Integrator *integrator = &target.integrator
    cdef vreal *position = chains.proposal.position
    cdef vreal *momentum = chains.momentum
    cdef int steps = count_leapfrog_steps(integrator), step, axis
    cdef vreal time = min(integrator.step, integrator.length / steps) * (
        1.0 + integrator.jitter * (2.0 * uniforms_for(chains, FOR_THE_PROPOSAL, first) - 1.0)
    )
    for axis in range(target.size):
        momentum[axis] = load(chains.normals + <Py_ssize_t> axis * chains.moving + first)
    log_correction[0] = kinetic_energy(chains, target, True)
    target.drift(target, 0.5 * time, position, momentum)
    for step in range(steps):
        target.force(target, chains.proposal, chains.force)
        for axis in range(target.size):
            momentum[axis] += time * chains.force[axis]
        target.drift(target, time if step < steps - 1 else 0.5 * time, position, momentum)
        spend(task, target.work)
    log_correction[0] -= kinetic_energy(chains, target, False)
    return 0


cdef int move_by_trajectories(Chains *chains, Target *target, int tuning,
                              Task *task) except -1 nogil:
    """`tuning` counts the iterations of a warm-up from 1, and is 0 once the step size is fixed."""
    cdef double acceptance = 0
    cdef int count = choose_chains(chains, target), place
    fill_normal(&chains.source, chains.normals, target.size * count)
    move_chosen(chains, target, follow_trajectory, task)
    chains.trajectories += count
    for place in range(count):
        chains.divergences += not chains.gains[place] > -DIVERGENT_ENERGY
    if tuning and count:
        for place in range(count):
            acceptance += first_lane(exponential(splat(min(chains.gains[place], 0.0)))) / count
        # Robbins and Monro's rule, on the log scale.
        acceptance -= target.integrator.acceptance
        target.integrator.step *= first_lane(exponential(splat(acceptance * 8 / (3 + tuning))))
        target.integrator.step = min(target.integrator.step, 2.4)
    return 0


cdef class HamiltonianSampler:
    """What Python sees of a model's chains. A model's own class sets all these, and adds moves."""

    cdef Memory memory
    cdef Job job
    cdef Chains *chains
    cdef Target *targets
    cdef int target_count
    cdef int recorded  # values of each chain
    cdef Py_ssize_t kept  # times, in this run or the last
    cdef Py_ssize_t states  # the distinct ones among those

    cdef int allocate(self, int chains, int targets, int size, int carried, Job job,
                      uint64_t row) except -1:
        self.job, self.chains = job, new_chains(&self.memory.arena, chains, size, carried)
        self.targets = <Target *> take(&self.memory.arena, targets * sizeof(Target))
        self.target_count = targets
        open_stream(&self.chains.source, &job.task, row)
        return 0

    cdef int advance(self, int tuning) except -1 nogil:
        cdef int index
        for index in range(self.target_count):
            move_by_trajectories(self.chains, &self.targets[index], tuning, &self.job.task)
        return 0

    cdef void record(self, double *draws, Py_ssize_t stride) noexcept nogil:
        """Writes a row of the chains for each value, `stride` apart."""

    def __cinit__(self):
        self.memory = Memory()

    @property
    def chain_count(self):
        return self.chains.count

    def limit_leapfrog_steps(self, int most):
        require_size("leapfrog steps", most, 1, 10000)
        for index in range(self.target_count):
            self.targets[index].integrator.most_steps = most

    def scale_steps(self, double factor):
        for index in range(self.target_count):
            self.targets[index].integrator.step *= factor

    def warm_up(self, int iterations, bint tuning=True):
        cdef int iteration
        with nogil:
            self.kept = self.states = 0
            for iteration in range(iterations):
                self.advance(tuning * (1 + iteration))

    def run(self, int thinning, double[:, :, ::1] draws, bint twice=False):
        """Fills `draws`, of shape (values, kept, chains). Returns the share that diverged.

        With `twice`, each state gives two draws, which differ in what recording draws afresh.
        """
        cdef int _iteration
        require_exactly("values to a chain", draws.shape[0], self.recorded)
        require_exactly("chains", draws.shape[2], self.chains.count)
        with nogil:
            self.chains.trajectories = self.chains.divergences = self.kept = 0
            while self.kept < draws.shape[1]:
                self.states = self.kept >> twice
                for _iteration in range(0 if twice and self.kept % 2 else thinning):
                    self.advance(0)
                self.record(&draws[0, self.kept, 0], draws.shape[1] * draws.shape[2])
                self.kept += 1
        return <double> self.chains.divergences / max(self.chains.trajectories, 1)
