/* GCC's own limits.h includes the C library's, which has nothing to add. */
