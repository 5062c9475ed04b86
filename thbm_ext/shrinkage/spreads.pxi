# Chains on a posterior that has a target for each spread of its prior.
#
# A chain changes its spread at fixed scores: given the coefficients it would stick. Each target's
# `evaluate` sets `given` to its own index.
# Takes states and moves from core/chains; the sampler from core/hamiltonian.

cdef enum:
    MOST_SPREADS = 4


cdef class SpreadSampler(HamiltonianSampler):
    cdef int offer_targets(self) except -1 nogil:
        """Each chain tries the target that it has been given, and otherwise returns to its own."""
        cdef int chain, index
        for index in range(self.target_count):
            move_chains(self.chains, &self.targets[index], NULL, self.job)
        for chain in range(self.chains.count):
            self.chains.target_of[chain] = <int> lane_at(
                state_of(self.chains, chain // WIDTH).given, chain % WIDTH
            )
        return 0

    cdef int start(self) except -1 nogil:
        """The superchains start at the spreads' modes in turn."""
        cdef int count = self.chains.count, chain
        for chain in range(count):
            self.chains.target_of[chain] = chain * SUPERCHAINS // count % self.target_count
        return self.offer_targets()

    cdef int advance(self, int tuning) except -1 nogil:
        """While the chains tune their steps, they keep their spreads."""
        cdef double uniforms[BLOCK]
        cdef int spreads = self.target_count, chain
        HamiltonianSampler.advance(self, tuning)
        if tuning or spreads == 1:
            return 0
        fill_uniform(&self.chains.source, uniforms, self.chains.count)
        for chain in range(self.chains.count):
            self.chains.target_of[chain] += 1 + <int> (uniforms[chain] * (spreads - 1))
            self.chains.target_of[chain] %= spreads
        return self.offer_targets()
