/* No include guard: each inclusion looks at NDEBUG anew. */
#undef assert

#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
#include <stdio.h>
#include <stdlib.h>
#define assert(condition) \
  ((condition) ? (void)0 : (printf("%s:%d: assertion failed: %s\n", __FILE__, __LINE__, #condition), abort()))
#endif

#if __STDC_VERSION__ < 202311L
#define static_assert _Static_assert
#endif
