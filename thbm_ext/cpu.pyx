"""Which builds of the kernels this processor can run."""

# Not __builtin_cpu_supports, which needs a run-time library that some toolchains lack. Only
# GNU-compatible compilers build the vector paths, so no other needs to ask.
cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__)
    #include <cpuid.h>
    static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

    static int widest_vector(void) {
        /* The registers that the operating system saves when it switches threads. */
        enum { SAVES_YMM = 0x06, SAVES_ZMM = 0xe6 };
        unsigned eax, ebx, ecx, edx, saved;
        if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx)) return 0;
        if (!has_all(ecx, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT)) return 0;
        __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
        if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) return 0;
        if (!has_all(ebx, bit_AVX2) || !has_all(saved, SAVES_YMM)) return 0;
        if (!has_all(ebx, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL)) return 256;
        return has_all(saved, SAVES_ZMM) ? 512 : 256;
    }
    #else
    static int widest_vector(void) { return 0; }
    #endif
    """
    int widest_vector()


def supported_paths():
    """The paths that the processor and the operating system support, slowest first."""
    bits_needed = {"baseline": 0, "avx2": 256, "avx512": 512}
    return tuple([path for path in bits_needed if bits_needed[path] <= widest_vector()])
