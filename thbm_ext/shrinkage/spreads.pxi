# Chains on a posterior that has a target for each spread of its prior.
#
# A chain changes its spread at fixed scores: given the coefficients it would stick. Each target's
# `evaluate` sets `given` to its own index.
# Takes states and moves from core/chains; the sampler from core/hamiltonian.

cdef enum:
    MOST_SPREADS = 4
    STATES_WITH_EVERY_OFFER = 64


cdef int offer_targets(Chains *chains, const Target *targets, int spreads,
                       Task *task) except -1 nogil:
    """Each chain tries the target that it has been given, and otherwise returns to its own."""
    cdef int chain, index
    for index in range(spreads):
        move_chains(chains, &targets[index], NULL, task)
    for chain in range(chains.count):
        chains.target_of[chain] = <int> lane_at(state_of(chains, chain // WIDTH).given,
                                                chain % WIDTH)
    return 0


cdef int start_at_spreads(Chains *chains, const Target *targets, int spreads,
                          Task *task) except -1 nogil:
    """The superchains start in turn at the modes of the spreads that are likely.

    From an unlikely one a chain would jump to any place at all, and could be stuck there.
    """
    cdef double evidence[MOST_SPREADS]
    cdef int likely[MOST_SPREADS]
    cdef double best = -INFINITY
    cdef int count = 0, index, chain
    for index in range(spreads):
        targets[index].evaluate(&targets[index], chains.proposal, splat(0.5))
        evidence[index] = first_lane(chains.proposal.log_density)
        best = max(best, evidence[index])
    for index in range(spreads):
        likely[count] = index
        count += not evidence[index] < best - 6
    for chain in range(chains.count):
        chains.target_of[chain] = likely[chain * SUPERCHAINS // chains.count % count]
    return offer_targets(chains, targets, spreads, task)


cdef int advance_over_spreads(Chains *chains, Target *targets, int spreads, int tuning,
                              Py_ssize_t states, Task *task) except -1 nogil:
    """While the chains tune their steps, they keep their spreads. `states` are the run's so far."""
    cdef double uniforms[BLOCK]
    cdef int chain, index
    for index in range(spreads):
        move_by_trajectories(chains, &targets[index], tuning, task)
    # A long run has offers to spare, and each costs half a trajectory.
    if tuning or spreads == 1 or (states >= STATES_WITH_EVERY_OFFER and states % 2):
        return 0
    fill_uniform(&chains.source, uniforms, chains.count)
    for chain in range(chains.count):
        chains.target_of[chain] += 1 + <int> (uniforms[chain] * (spreads - 1))
        chains.target_of[chain] %= spreads
    return offer_targets(chains, targets, spreads, task)


cdef class SpreadSampler(HamiltonianSampler):
    cdef int start(self) except -1 nogil:
        return start_at_spreads(self.chains, self.targets, self.target_count, &self.job.task)

    cdef int advance(self, int tuning) except -1 nogil:
        return advance_over_spreads(self.chains, self.targets, self.target_count, tuning,
                                    self.states, &self.job.task)
