/*
 * Recursion without end runs the shadow stack into its guard page.
 *
 * This program is linked with a shadow stack of one page, 512 entries. The page below is not a shadow page, so the
 * next sspush is a shadow_access violation.
 *
 * In GDB: continue, p $shadow_depth, shadow-stack 5.
 */

int count_down(int n) {
  if (n == 0) return 0;
  return 1 + count_down(n - 2); /* the bug: an odd n never reaches 0 */
}

int main(void) { return count_down(7); }
