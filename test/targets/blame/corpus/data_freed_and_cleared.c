/* One owner clears a shared pointer, and another still uses it. */
#include "common.h"
typedef struct { long bytes; } Stats;
static struct { long id; Stats *stats; } connection;
APART static void disconnect(void) {
  free(connection.stats);
  connection.stats = NULL; /* BUG pointer-store */
}
APART static void report(Stats *stats) { printf("%ld\n", stats->bytes); }
int main(void) {
  connection.stats = calloc(1, sizeof(Stats));
  report(OPAQUE(&connection)->stats);
  disconnect();
  report(OPAQUE(&connection)->stats);
}
