# Whole numbers of 128 bits. They are aligned as 64-bit ones are, so that NumPy lays records out alike.

cdef extern from * nogil:
    """
    typedef __int128 __attribute__((aligned(8))) pt_wide;
    """
    ctypedef long long wide "pt_wide"
