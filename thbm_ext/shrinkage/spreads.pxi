# Chains on a posterior that has a target for each spread of its prior.
#
# A chain changes its spread at fixed scores: given the coefficients it would stick. Each target's
# `evaluate` sets `given` to its own index.
# Takes states and moves from core/chains; the sampler from core/hamiltonian.

cdef enum:
    MOST_SPREADS = 4
    STATES_WITH_EVERY_OFFER = 64


cdef class SpreadSampler(HamiltonianSampler):
    cdef int offer_targets(self) except -1 nogil:
        """Each chain tries the target that it has been given, and otherwise returns to its own."""
        cdef int chain, index
        for index in range(self.target_count):
            move_chains(self.chains, &self.targets[index], NULL, &self.job.task)
        for chain in range(self.chains.count):
            self.chains.target_of[chain] = <int> lane_at(
                state_of(self.chains, chain // WIDTH).given, chain % WIDTH
            )
        return 0

    cdef int start(self) except -1 nogil:
        """The superchains start in turn at the modes of the spreads that are likely.

        From an unlikely one a chain would jump to any place at all, and could be stuck there.
        """
        cdef double evidence[MOST_SPREADS]
        cdef int likely[MOST_SPREADS]
        cdef double best = -INFINITY
        cdef int chains = self.chains.count, count = 0, index, chain
        for index in range(self.target_count):
            self.targets[index].evaluate(&self.targets[index], self.chains.proposal, splat(0.5))
            evidence[index] = first_lane(self.chains.proposal.log_density)
            best = max(best, evidence[index])
        for index in range(self.target_count):
            likely[count] = index
            count += not evidence[index] < best - 6
        for chain in range(chains):
            self.chains.target_of[chain] = likely[chain * SUPERCHAINS // chains % count]
        return self.offer_targets()

    cdef int advance(self, int tuning) except -1 nogil:
        """While the chains tune their steps, they keep their spreads."""
        cdef double uniforms[BLOCK]
        cdef int spreads = self.target_count, chain
        HamiltonianSampler.advance(self, tuning)
        # A long run has offers to spare, and each costs half a trajectory.
        if tuning or spreads == 1 or (self.states >= STATES_WITH_EVERY_OFFER and self.states % 2):
            return 0
        fill_uniform(&self.chains.source, uniforms, self.chains.count)
        for chain in range(self.chains.count):
            self.chains.target_of[chain] += 1 + <int> (uniforms[chain] * (spreads - 1))
            self.chains.target_of[chain] %= spreads
        return self.offer_targets()
