/*
 * Reads the board from the flattened device tree, and adds the firmware's memory to the tree's reserved ranges. A tree
 * is a header, a stream of big-endian tokens for its nodes and properties, and a block of the properties' names.
 */
#include "firmware.h"

struct Board board;

/* The header's words. */
enum { MAGIC, TOTAL_SIZE, TOKENS_OFFSET, NAMES_OFFSET, NAMES_SIZE = 8, TOKENS_SIZE };
enum Token { BEGIN_NODE = 1, END_NODE, PROPERTY, NOP };
#define TREE_MAGIC 0xd00dfeed
#define FIRMWARE_NODE "sbi@80000000"
/* How far below the root devices are looked for. The stack is small. */
enum { MAX_DEPTH = 4 };

typedef struct {
  const char *bytes;
  uint32_t size;
} Value;

/* A node is given as the address of its BEGIN_NODE token. */
typedef const uint32_t *Node;

static uint32_t *header;

static uint32_t swap(uint32_t word) { return __builtin_bswap32(word); }
static char *block(unsigned field) { return (char *)header + swap(header[field]); }
static uint32_t words_for(uint32_t bytes) { return (bytes + 3) / 4; }

static uint32_t size_of(const char *text) {
  uint32_t size = 0;
  while (text[size++]) continue;
  return size;
}

static bool equal(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

static const char *name_of(Node node) { return (const char *)(node + 1); }

static const uint32_t *next_token(const uint32_t *token) {
  if (swap(*token) == BEGIN_NODE) return token + 1 + words_for(size_of(name_of(token)));
  if (swap(*token) == PROPERTY) return token + 3 + words_for(swap(token[1]));
  return token + 1;
}

static bool is_property_or_nop(const uint32_t *token) { return swap(*token) == PROPERTY || swap(*token) == NOP; }

static const uint32_t *skip_properties(const uint32_t *token) {
  while (is_property_or_nop(token)) token = next_token(token);
  return token;
}

static Node node_at(const uint32_t *token) {
  token = skip_properties(token);
  return swap(*token) == BEGIN_NODE ? token : NULL;
}

/* The node's END_NODE token. */
static const uint32_t *end_of(Node node) {
  const uint32_t *token = node;
  for (unsigned depth = 0; token < (uint32_t *)block(TOTAL_SIZE); token = next_token(token)) {
    if (swap(*token) == BEGIN_NODE) depth++;
    if (swap(*token) == END_NODE && --depth == 0) return token;
  }
  panic("the device tree has a node without an end at", (uintptr_t)node);
}

#define for_each_child(child, node) \
  for (Node child = node_at(next_token(node)); child; child = node_at(end_of(child) + 1))

static Node root(void) { return node_at((uint32_t *)block(TOKENS_OFFSET)); }

static Node child_named(Node node, const char *name) {
  for_each_child(child, node) if (equal(name_of(child), name)) return child;
  return NULL;
}

/* It is empty if the node has no such property. */
static Value property(Node node, const char *name) {
  for (const uint32_t *token = next_token(node); is_property_or_nop(token); token = next_token(token)) {
    if (swap(*token) != PROPERTY || !equal(block(NAMES_OFFSET) + swap(token[2]), name)) continue;
    return (Value){(const char *)(token + 3), swap(token[1])};
  }
  return (Value){0};
}

/* Whether `word` is among the property's strings, or among the parts that underscores make of them. */
static bool lists(Node node, const char *name, const char *word) {
  Value list = property(node, name);
  const char *rest = word;
  for (uint32_t n = 0; n < list.size; n++) {
    char c = list.bytes[n];
    if (c && c != '_') rest = rest && *rest == c ? rest + 1 : NULL;
    else if (rest && !*rest) return true;
    else rest = word;
  }
  return false;
}

/* Takes a number from the front of a value. */
static uint64_t take(Value *value, unsigned cells) {
  uint64_t number = 0;
  for (; cells > 0 && value->size >= 4; cells--, value->bytes += 4, value->size -= 4) {
    number = number << 32 | swap(*(const uint32_t *)value->bytes);
  }
  return number;
}

/* How many cells the addresses and the sizes of a node's children have. */
typedef struct {
  unsigned address, size;
} Cells;

static Cells cells_of(Node node) {
  Value address = property(node, "#address-cells"), size = property(node, "#size-cells");
  return (Cells){address.size ? take(&address, 1) : 2, size.size ? take(&size, 1) : 1};
}

static bool has_extension(Node cpu, const char *name) {
  return lists(cpu, "riscv,isa-extensions", name) || lists(cpu, "riscv,isa", name);
}

static void read_node(Node node, Cells cells) {
  Value reg = property(node, "reg");
  if (!reg.size || lists(node, "status", "disabled")) return;
  if (lists(node, "device_type", "memory")) {
    while (reg.size >= 4 && board.ram_ranges < MAX_RAM_RANGES) {
      Range *range = &board.ram[board.ram_ranges++];
      range->start = take(&reg, cells.address);
      range->size = take(&reg, cells.size);
    }
    return;
  }
  uint64_t address = take(&reg, cells.address);
  if (lists(node, "device_type", "cpu") && address < MAX_HARTS) {
    board.harts |= 1u << address;
    board.only_svadu = has_extension(node, "svadu") && !has_extension(node, "svade");
  }
  if (lists(node, "compatible", "ns16550a") && !board.uart) board.uart = address;
  if (lists(node, "compatible", "riscv,clint0") || lists(node, "compatible", "sifive,clint0")) board.clint = address;
  if (lists(node, "compatible", "sifive,test0") || lists(node, "compatible", "sifive,test1")) board.finisher = address;
}

static void read_children(Node node, unsigned depth) {
  Cells cells = cells_of(node);
  for_each_child(child, node) {
    read_node(child, cells);
    if (depth < MAX_DEPTH) read_children(child, depth + 1);
  }
}

bool read_device_tree(void *tree) {
  header = tree;
  if (!tree || swap(header[MAGIC]) != TREE_MAGIC || !root()) return false;
  read_children(root(), 1);
  return true;
}

/* New tokens, before they go into the tree. */
static uint32_t addition[48];
static unsigned added;

static void grow(unsigned field, uint32_t size) { header[field] = swap(swap(header[field]) + size); }

/* The tree grows in place, into the free RAM after it. */
static void insert(char *place, const void *bytes, uint32_t size) {
  for (char *from = block(TOTAL_SIZE); from-- > place;) from[size] = *from;
  for (uint32_t n = 0; n < size; n++) place[n] = ((const char *)bytes)[n];
  grow(TOTAL_SIZE, size);
}

static void add_word(uint32_t word) { addition[added++] = swap(word); }

static void add_number(uint32_t number, unsigned cells) {
  if (cells == 2) add_word(0);
  add_word(number);
}

static void begin_node(const char *name) {
  add_word(BEGIN_NODE);
  for (uint32_t n = 0; name[n]; n++) ((char *)&addition[added])[n] = name[n];
  added += words_for(size_of(name));
}

/* Its cells must follow. */
static void begin_property(const char *name, unsigned cells) {
  uint32_t offset = swap(header[NAMES_SIZE]);
  insert(block(NAMES_OFFSET) + offset, name, size_of(name));
  grow(NAMES_SIZE, size_of(name));
  add_word(PROPERTY);
  add_word(4 * cells);
  add_word(offset);
}

void reserve_firmware_memory(void) {
  Node reserved = child_named(root(), "reserved-memory"), parent = reserved ? reserved : root();
  /* A reset may have left the tree as it was. */
  if (reserved && child_named(reserved, FIRMWARE_NODE)) return;
  Cells cells = cells_of(parent);
  if (cells.address != 1 && cells.address != 2) panic("#address-cells must be 1 or 2, not", cells.address);
  if (cells.size != 1 && cells.size != 2) panic("#size-cells must be 1 or 2, not", cells.size);

  if (!reserved) {
    begin_node("reserved-memory");
    begin_property("#address-cells", 1);
    add_word(cells.address);
    begin_property("#size-cells", 1);
    add_word(cells.size);
    begin_property("ranges", 0);
  }
  begin_node(FIRMWARE_NODE);
  begin_property("reg", cells.address + cells.size);
  add_number((uintptr_t)firmware_start, cells.address);
  add_number(firmware_end - firmware_start, cells.size);
  begin_property("no-map", 0);
  add_word(END_NODE);
  if (!reserved) add_word(END_NODE);

  insert((char *)end_of(parent), addition, 4 * added);
  grow(TOKENS_SIZE, 4 * added);
  grow(NAMES_OFFSET, 4 * added);
}
