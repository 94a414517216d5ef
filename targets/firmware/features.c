/* Firmware Features (FWFT): the switches in menvcfg and medeleg that a kernel may set, CFI's among them. */
#include "firmware.h"

enum { FWFT_SET, FWFT_GET };
enum Feature {
  MISALIGNED_EXC_DELEG,
  LANDING_PAD,
  SHADOW_STACK,
  DOUBLE_TRAP,
  PTE_AD_HW_UPDATING,
  POINTER_MASKING_PMLEN,
  FEATURES,
};
enum { FLAG_LOCK = 1 };

#define ALWAYS_ENABLED (ENVCFG_CBIE | ENVCFG_CBCFE | ENVCFG_CBZE | ENVCFG_PBMTE | ENVCFG_STCE)

typedef struct {
  uint8_t value;
  bool locked;
} Setting;

static Setting settings[MAX_HARTS][FEATURES];

/* The bits of menvcfg that a value other than 0 sets. */
static uint64_t envcfg_bits(enum Feature feature, uintptr_t value) {
  switch (feature) {
    case LANDING_PAD: return has.draft_cfi ? DRAFT_ENVCFG_CFIE | DRAFT_ENVCFG_SFCFIE : ENVCFG_LPE;
    case SHADOW_STACK: return has.draft_cfi ? DRAFT_ENVCFG_CFIE : ENVCFG_SSE;
    case PTE_AD_HW_UPDATING: return ENVCFG_ADUE;
    case POINTER_MASKING_PMLEN: return value == 7 ? ENVCFG_PMLEN_7 : ENVCFG_PMLEN_16;
    default: return 0;
  }
}

static bool is_supported(enum Feature feature) {
  if (feature == MISALIGNED_EXC_DELEG) return true;
  if (feature == POINTER_MASKING_PMLEN) return has.pmlen_7 || has.pmlen_16;
  if (feature == PTE_AD_HW_UPDATING && board.only_svadu) return false;
  return has.envcfg_bits & envcfg_bits(feature, 1);
}

static bool is_valid(enum Feature feature, uintptr_t value) {
  if (feature != POINTER_MASKING_PMLEN) return value <= 1;
  return value == 0 || (value == 7 && has.pmlen_7) || (value == 16 && has.pmlen_16);
}

static void apply(const Setting *own) {
  uintptr_t misaligned = BIT(LOAD_MISALIGNED) | BIT(STORE_MISALIGNED);
  if (own[MISALIGNED_EXC_DELEG].value) set_csr(medeleg, misaligned);
  else clear_csr(medeleg, misaligned);

  if (!has.envcfg) return;
  uint64_t envcfg = ALWAYS_ENABLED | (board.only_svadu ? ENVCFG_ADUE : 0);
  for (enum Feature feature = 0; feature < FEATURES; feature++) {
    if (own[feature].value) envcfg |= envcfg_bits(feature, own[feature].value);
  }
  write_csr64(menvcfg, envcfg);
  /* Some of the bits change what a page-table entry means. */
  local_fence(SFENCE_VMA);
  if (has.hypervisor) local_fence(HFENCE_GVMA);
}

void reset_features(void) {
  Setting *own = settings[this_hart()];
  for (enum Feature feature = 0; feature < FEATURES; feature++) own[feature] = (Setting){0};
  apply(own);
}

Result features_extension(uintptr_t function, const uintptr_t *args) {
  uint32_t feature = args[0];
  uintptr_t value = args[1], flags = args[2];
  Setting *own = settings[this_hart()];
  if (function != FWFT_SET && function != FWFT_GET) return failure(ERR_NOT_SUPPORTED);
  if (feature >= FEATURES) return failure(ERR_DENIED);
  if (!is_supported(feature)) return failure(ERR_NOT_SUPPORTED);
  if (function == FWFT_GET) return success(own[feature].value);

  if (flags & ~FLAG_LOCK || !is_valid(feature, value)) return failure(ERR_INVALID_PARAM);
  if (own[feature].locked) return failure(ERR_DENIED_LOCKED);
  own[feature] = (Setting){value, flags & FLAG_LOCK};
  apply(own);
  return success(0);
}
